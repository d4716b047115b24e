import { expect, test } from 'vitest';
import { listen, ok, run, sh, unique } from '../support/commands.js';
import { useSandbox } from '../support/sandbox.js';

useSandbox();

const bodies = async (address) => (await ok('drain', [address, '-o', 'body'])).lines;
const names = async (kind) => JSON.parse((await ok('qpid-config', [kind, '--json'])).stdout).map(({ name }) => name);

test('assert names every way in which a node differs, and takes nothing', async () => {
  const queue = unique();
  const node = (durable, count, key) =>
    `node: {durable: ${durable}, x-declare: {arguments: {qpid.max_count: ${count}}}, x-bindings: [{exchange: amq.topic, key: ${key}}]}`;
  await ok('spout', [`${queue}; {create: always, ${node(true, 5, 'a')}}`, 'kept']);
  const { status, stderr } = await run('drain', [`${queue}; {assert: always, ${node(false, 6, 'b')}}`]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/durable is true.*max_count is 5, not 6.*key 'b'/)]);
  expect(await bodies(`${queue}; {assert: receiver, ${node(true, 5, 'a')}}`)).toEqual(['kept']);
});

test('create uses an exchange that has the name, and does not hide it behind a queue', async () => {
  const name = unique();
  await ok('qpid-config', ['add', 'exchange', 'topic', name]);
  await ok('spout', [`${name}; {create: always}`]);
  expect(await names('queues')).not.toContain(name);
});

test('many creators at once all succeed', async () => {
  const address = `${unique()}; {create: always}`;
  await Promise.all(['a', 'b', 'c', 'd'].map((body) => ok('spout', [address, body])));
  expect((await bodies(address)).sort()).toEqual(['a', 'b', 'c', 'd']);
});

test('delete spares a queue whose messages could not be handed on', async () => {
  const queue = unique();
  await ok('spout', [`${queue}; {create: always}`, 'kept']);
  expect((await sh(`drain '${queue}; {delete: always}' --exec false`)).status).toBe(1);
  expect(await bodies(`${queue}; {delete: always}`)).toEqual(['kept']);
  expect(await names('queues')).not.toContain(queue);
});

test('delete removes an exchange', async () => {
  const name = unique();
  await ok('spout', [`${name}; {create: always, delete: sender, node: {type: topic}}`]);
  expect(await names('exchanges')).not.toContain(name);
});

test('a temporary queue with bindings hears them, and is gone afterwards', async () => {
  const [key, before] = [unique(), await names('queues')];
  const address = `#mine; {node: {x-bindings: [{exchange: amq.direct, key: ${key}}]}}`;
  const drain = await listen([address, '-f', '-c', '1', '-o', 'body']);
  await ok('spout', [`amq.direct/${key}`, 'heard']);
  expect(await drain.done).toMatchObject({ status: 0, lines: ['heard'] });
  expect(await names('queues')).toEqual(before);
});

test('link.x-declare shapes the subscription queue', async () => {
  const key = unique();
  const ring = '{arguments: {qpid.max_count: 2, qpid.policy_type: ring}}';
  const address = `amq.topic/${key}; {link: {name: ${unique()}, durable: true, x-declare: ${ring}}}`;
  await ok('drain', [address]);
  await ok('spout', [`amq.topic/${key}`, '-'], { input: '1\n2\n3\n' });
  expect(await bodies(address)).toEqual(['2', '3']);
});

test('a binding URL is a queue to a receiver and a key to a sender', async () => {
  const url = `direct://amq.direct//${unique()}?routingkey='${unique()}'`;
  await ok('drain', [url]);
  await ok('spout', [url, 'routed']);
  expect(await bodies(url)).toEqual(['routed']);
});

test('exactly-once falls back with a warning', async () => {
  const { stderr } = await ok('spout', [`${unique()}; {create: always, link: {reliability: exactly-once}}`]);
  expect(stderr).toContain('at-least-once');
});

test('a durable subscription with no name is refused, and leaves nothing behind', async () => {
  const before = await names('queues');
  const refused = await run('drain', ['amq.topic; {link: {durable: true}}']);
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('link.name') });
  expect(await names('queues')).toEqual(before);
});

test('a binding that names neither end is refused before the node is made', async () => {
  const queue = unique();
  expect((await run('spout', [`${queue}; {create: always, node: {x-bindings: [{key: k}]}}`])).status).toBe(2);
  expect(await names('queues')).not.toContain(queue);
});
