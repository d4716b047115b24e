import { expect, test } from 'vitest';
import { ROOT, run } from '../support/commands.js';

test.each(['classic', 'pipelines'])(
  'the %s scenarios pass whole under qpid-sandbox',
  { timeout: 240_000 },
  async (name) => {
    const folder = `${ROOT}test/scenarios`;
    const result = await run('qpid-sandbox', ['--', process.execPath, `${folder}/run.mjs`, `${folder}/${name}.txt`]);
    expect(result).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^[1-9]\d* passed, 0 failed, 0 skipped\n$/),
    });
  },
);
