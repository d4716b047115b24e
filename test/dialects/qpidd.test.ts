import { describe, expect, test, vi } from 'vitest';
import { unique } from '../support/commands.js';
import { useSandbox } from '../support/sandbox.js';
import { about, FORCE, failure, queueSpec, quoted, useBroker } from './contract/harness.js';
import { dialectContract } from './contract/index.js';
import { qpidFamilyContract } from './contract/qpid-family.js';

useSandbox();
const on = useBroker();

dialectContract(on);
describe('as a Qpid broker', () => qpidFamilyContract(on));

test('a plain send or receive costs one attach', async () => {
  const [queue, exchange] = [await on.queue(), await on.exchange()];
  const line = await on.connect();
  const attaches = [vi.spyOn(line.connection, 'openSender'), vi.spyOn(line.connection, 'openReceiver')];
  await on.listen(queue, line);
  await on.listen(`${exchange}/a.#`, line);
  await line.broker.openReplySender(queue);
  expect(attaches.map(({ mock }) => mock.calls.length)).toEqual([1, 2]);
  await line.connection.close();
});

test('a listing longer than a page is complete, and leaves out our reply queue', async () => {
  const management = await on.management();
  const names = Array.from({ length: 250 }, () => unique());
  await Promise.all(names.map((name) => management.createQueue(queueSpec(name))));
  expect((await management.queues()).map(({ name }) => name).sort()).toEqual(names.sort());
  await Promise.all(names.map((name) => management.deleteQueue(name, FORCE)));
});

test('a sender gets the queue when an exchange shares its name', async () => {
  const name = await on.exchange('topic', {}, await on.queue());
  await on.send(name, ...about('queued'));
  expect(await on.drain(name)).toEqual(['queued']);
});

test('an exclusive subscription keeps other consumers out', async () => {
  const name = await on.queue();
  const exclusive = `${name}; {link: {x-subscribe: {exclusive: true}}}`;
  const other = await on.connect();
  const owner = await on.listen(exclusive);
  expect(await failure(on.listen(name, other))).toBe('refused');
  await Promise.all([owner.close(), other.connection.close()]);
});

test('a name with a slash carries messages and replies, but is not bound as some other name', async () => {
  const name = await on.queue({}, unique('a/b'));
  await (await on.line.broker.openReplySender(name)).close();
  await on.send(quoted(name), 'through');
  expect(await on.drain(quoted(name))).toEqual(['through']);
  expect(await failure(on.bind('amq.topic', name, ''))).toBe('unsupported');
});

test('a limit policy that qpidd would silently treat as reject is refused', async () => {
  const spilling = { 'qpid.max_count': 1, 'qpid.policy_type': 'flow_to_disk' };
  await expect(on.queue({ arguments: spilling })).rejects.toThrow("the limit policy 'flow_to_disk'");
});

test('the log level can be set and read, and a broker with no ACL says so', async () => {
  const management = await on.management();
  expect(await management.logLevel('debug+')).toBe('debug+');
  expect(await management.logLevel()).toBe('debug+');
  await expect(management.reloadAcl()).rejects.toThrow('no ACL file');
});
