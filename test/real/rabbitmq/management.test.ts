import { expect, test } from 'vitest';
import { FORCE, failure, queueSpec, useBroker } from '../../dialects/contract/harness.js';
import { listen, ok, run, unique } from '../../support/commands.js';
import { exchange, http, ofType, queue, UNMANAGED } from './support.js';

const on = useBroker();

test.each(['classic', 'quorum'])('the guard and the purge count know the depth of a %s queue at once', async (type) => {
  const [name, management] = [await queue(ofType(type)), await on.management()];
  await on.send(name, 'a', 'b', 'c');
  await expect(management.deleteQueue(name, { ifEmpty: true, ifUnused: true })).rejects.toThrow('queue not empty');
  expect(await management.purge(name)).toBe(3);
  await management.deleteQueue(name, { ifEmpty: true, ifUnused: false });
  expect(await management.queue(name)).toBeUndefined();
});

test('purging an auto-delete queue counts its messages and leaves the queue', async () => {
  const [name, management] = [await queue({ auto_delete: true }), await on.management()];
  await on.send(name, 'a', 'b');
  expect(await management.purge(name)).toBe(2);
  expect(await management.queue(name)).toBeDefined();
});

test('the guard spares a queue whose only message a consumer holds, and any stream', async () => {
  const [name, stream, management] = [await queue(), await queue(ofType('stream')), await on.management()];
  await on.send(name, 'held');
  const { route, close } = await on.listen(name);
  await route.link.fetch(1);
  for (const each of [name, stream]) {
    expect(await failure(management.deleteQueue(each, { ifEmpty: true, ifUnused: false }))).toBe('refused');
  }
  await close();
  await management.deleteQueue(stream, FORCE);
});

test('a listing has the depth of a classic queue as of now', async () => {
  const name = await queue();
  await on.send(name, 'a', 'b');
  const listed = (await (await on.management()).queues()).find((each) => each.name === name);
  expect(listed.statistics).toMatchObject({ messages: 2, consumers: 0 });
});

test('a queue that others made reads under the names of Qpid, and a name that is taken fails as such', async () => {
  const [name, management] = [
    await queue({ arguments: { 'x-max-length': 4, 'x-message-ttl': 9 } }),
    await on.management(),
  ];
  const expected = { 'qpid.max_count': 4, 'qpid.policy_type': 'ring', 'x-message-ttl': 9 };
  expect((await management.queue(name)).arguments).toEqual(expected);
  expect(await failure(management.createQueue(queueSpec(name)))).toBe('exists');
});

test('a binding with an awkward key and arguments can be removed', async () => {
  const [from, to, management] = [await exchange('headers'), await queue(), await on.management()];
  for (const key of ['', 'a/b %2F+é_#', 'null', '..']) {
    await on.bind(from, to, key, { 'x-match': 'any', k: 1 });
    await on.bind(from, to, key);
    await management.unbind({ exchange: from, queue: to, key });
  }
  expect(await failure(on.bind(from, to, 'a~b', { k: 1 }))).toBe('unsupported');
  expect(await http('GET', ['exchanges', '/', from, 'bindings', 'source'])).toEqual([]);
});

test.each([
  [['add', 'queue', 'NAME', '--lvq-key', 'k'], 'last-value queues'],
  [['add', 'exchange', 'xml', 'NAME'], 'XML exchanges'],
  [['add', 'queue', 'NAME', '--flow-stop-count', '5'], 'qpid.flow_stop_count'],
  [['add', 'exchange', 'topic', 'NAME', '--ive'], 'qpid.ive'],
])('%j is refused and makes nothing', async (args, what) => {
  const name = unique();
  const { status, stderr } = await run(
    'qpid-config',
    args.map((arg) => arg.replace('NAME', name)),
  );
  expect([status, stderr]).toEqual([1, expect.stringContaining(what)]);
  expect(await http('GET', [`${args[1]}s`, '/', name])).toBeUndefined();
});

test('an export leaves out subscription queues', async () => {
  const topic = await exchange();
  await listen([topic, '-f']);
  const { queues, exchanges } = JSON.parse((await ok('qpid-config', ['export'])).stdout);
  expect([queues, exchanges].map((list) => list.filter(({ name }) => name.includes(topic)).length)).toEqual([0, 1]);
});

test('other types are listed, and without a management URL the error names the option', async () => {
  expect(await (await on.management()).objects.list('vhost')).toContainEqual(expect.objectContaining({ name: '/' }));
  expect(await run('qpid-config', ['queues'], UNMANAGED)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--management-url'),
  });
});

test('creating by address says why a setting is refused, and warns of a queue that had to be durable', async () => {
  const name = unique();
  const declaring = (settings) => `${name}; {create: always, delete: always, node: {x-declare: ${settings}}}`;
  const exclusive = `${name}; {create: always, node: {x-declare: {exclusive: true}}}`;
  expect((await run('drain', [exclusive])).stderr).toContain('exclusive queues');
  const counting = await ok('drain', [declaring('{arguments: {x-qpid-maximum-delivery-count: 2}}')]);
  expect(counting.stderr).toContain('was made durable');
});

test('export warns of a binding between exchanges, which a file cannot hold', async () => {
  const [from, to] = [await exchange(), await exchange()];
  await http('POST', ['bindings', '/', 'e', from, 'e', to], { routing_key: 'k' });
  expect((await ok('qpid-config', ['export'])).stderr).toContain(`binding ${from} [k] => ${to} is left out`);
});
