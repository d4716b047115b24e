import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ownSandbox } from '../../qpid-config/support.js';
import { ok, ROOT, scratch } from '../../support/commands.js';

test("the operators' page backs a broker up, and restores it to another", async () => {
  const section = readFileSync(join(ROOT, 'docs/operators.md'), 'utf8').split('## Backup and restore')[1];
  const [backUp, restore] = Array.from(section.matchAll(/```sh\n(.*?)```/gs), ([, script]) => script);
  const names = ['empty', 'orders', `a/b; "語" \\ $x`];
  const queues = names.map((name) => ({ name, durable: true }));
  const bindings = [{ exchange: 'amq.topic', queue: 'orders', key: '#' }];
  const [from, to] = await Promise.all([ownSandbox({ queues, bindings }), ownSandbox()]);
  await ok('spout', ['amq.topic/eu', '-c', '3', '-P', 'n:short=5', '-M', 'k=v'], from);
  await from.send(names[2], 2);

  const cwd = scratch();
  await ok('bash', ['-eo', 'pipefail', '-c', backUp], { cwd, env: from.env });
  await ok('bash', ['-eo', 'pipefail', '-c', restore], { cwd, env: to.env });

  expect((await to.config('export')).stdout).toBe((await from.config('export')).stdout);
  const contents = (broker) =>
    Promise.all(names.map(async (name) => (await ok('drain', ['-o', 'json', JSON.stringify(name)], broker)).lines));
  const original = await contents(from);
  expect(original.map((lines) => lines.length)).toEqual([0, 3, 2]);
  expect(await contents(to)).toEqual(original);
});
