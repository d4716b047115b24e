import { expect, test } from 'vitest';
import { run, unique } from '../support/commands.js';
import { useSandbox } from '../support/sandbox.js';
import { FORCE, queueSpec, useBroker } from './contract/harness.js';
import { dialectContract } from './contract/index.js';
import { qpiddContract } from './contract/qpidd.js';

useSandbox();
const on = useBroker();

dialectContract(on);
qpiddContract(on);

test('a listing longer than a page is complete, and leaves out our reply queue', async () => {
  const management = await on.management();
  const names = Array.from({ length: 250 }, () => unique());
  await Promise.all(names.map((name) => management.createQueue(queueSpec(name))));
  expect((await management.queues()).map(({ name }) => name).sort()).toEqual(names.sort());
  await Promise.all(names.map((name) => management.deleteQueue(name, FORCE)));
});

test('the log level can be set and read, and a broker with no ACL says so', async () => {
  const management = await on.management();
  expect(await management.logLevel('debug+')).toBe('debug+');
  expect(await management.logLevel()).toBe('debug+');
  await expect(management.reloadAcl()).rejects.toThrow('no ACL file');
});

test('a topology with a binding that qpidd cannot name is refused before anything is made', async () => {
  const topology = {
    version: 1,
    queues: [{ name: 'a' }, { name: 'b/c' }],
    bindings: [{ exchange: 'amq.topic', queue: 'b/c' }],
  };
  const result = await run('qpid-config', ['apply', '-'], { input: JSON.stringify(topology) });
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('nothing was changed') });
  expect(await (await on.management()).queue('a')).toBeUndefined();
});
