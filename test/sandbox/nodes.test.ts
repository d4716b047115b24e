import { expect, onTestFinished, test, vi } from 'vitest';
import { entriesOf, symbol } from '../../src/message/value.js';
import { BROWSE, connectTo, fresh, withQueue } from './peer.js';

const DURABLE = { durable: 2, expiryPolicy: 'never' };
const onDemand = (properties, type = 'queue') => ({
  capabilities: ['create-on-demand', type],
  dynamicNodeProperties: entriesOf(properties, symbol),
});

test('the attach reply names the type of node, and a queue wins', async () => {
  const { create, receiver } = await withQueue();
  await create('exchange', 'q');
  const typeOf = async (name, capabilities) => (await receiver(name, { capabilities })).link.remote.source.capabilities;
  expect(await typeOf('q', ['queue', 'topic'])).toEqual(['queue']);
  expect(await typeOf('q', ['topic'])).toEqual(['topic']);
  await expect(typeOf('amq.topic', ['queue'])).rejects.toThrow('Node not found: amq.topic (amqp:not-found)');
});

test.each(['detach', 'close'])('an unshared durable subscription outlives its connection, but no %s', async (end) => {
  const { sandbox, qmf, send } = await fresh();
  const subscribe = ({ receiver }) => receiver('amq.topic', DURABLE, { name: 'sub' });
  const [first, second] = [await connectTo(sandbox.url, 'me'), await connectTo(sandbox.url, 'me')];
  await subscribe(first);
  await expect(subscribe(second)).rejects.toThrow('amqp:resource-locked');
  await first.connection.close();
  await expect.poll(async () => (await qmf.find('queue', 'me_sub')).consumerCount).toBe(0);
  await send('amq.topic', 'waited');
  const resumed = await subscribe(second);
  expect(await resumed.take()).toBe('waited');
  await resumed.link[end]();
  expect(await qmf.find('queue', 'me_sub')).toBeUndefined();
});

test('links of the same name share a shared subscription', async () => {
  const { send, receiver } = await fresh();
  const subscribe = () => receiver('amq.topic', { capabilities: ['shared'] }, { name: 'workers' });
  const [first, second] = [await subscribe(), await subscribe()];
  await send('amq.topic', 'a', 'b');
  expect([await first.take(1), await second.take()]).toEqual(['a', 'b']);
});

test('temporary queues and subscriptions go with their connection', async () => {
  const { sandbox, qmf } = await fresh();
  const other = await connectTo(sandbox.url, 'other');
  await other.receiver(undefined, { dynamic: true });
  await other.receiver('amq.topic');
  expect(await qmf.list('queue')).toHaveLength(4);
  await other.connection.close();
  expect(await qmf.list('queue')).toHaveLength(1);
  expect(await qmf.list('binding')).toHaveLength(1);
});

test('auto-delete nodes go with their last link', async () => {
  const { qmf, receiver } = await withQueue({ 'auto-delete': true });
  const links = [
    await receiver('q'),
    await receiver('q'),
    await receiver('t', onDemand({ 'auto-delete': 1 }, 'topic')),
  ];
  await links[0].link.close();
  expect([await qmf.find('queue', 'q'), await qmf.find('exchange', 't')]).toMatchObject([{}, { type: 'topic' }]);
  for (const { link } of links) await link.close();
  expect([await qmf.find('queue', 'q'), await qmf.find('exchange', 't')]).toEqual([undefined, undefined]);
});

test('a queue with an auto-delete timeout waits that long for another link', async () => {
  const { qmf, drain } = await withQueue({ 'qpid.auto_delete_timeout': 10 });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  for (const _ of [1, 2]) {
    await drain('q');
    vi.advanceTimersByTime(9000);
  }
  expect(await qmf.find('queue', 'q')).toBeDefined();
  vi.advanceTimersByTime(1000);
  expect(await qmf.find('queue', 'q')).toBeUndefined();
});

test('others may send to an exclusive queue and browse it, but not consume or bind it', async () => {
  const { sandbox, receiver } = await fresh();
  const owner = await receiver('q', onDemand({ exclusive: true }));
  const other = await connectTo(sandbox.url, 'other');
  await other.send('q', 'a');
  expect(await other.drain('q', BROWSE)).toBe('a');
  await expect(other.drain('q')).rejects.toThrow('Cannot consume from exclusive queue q');
  await expect(other.create('binding', 'amq.topic/q/k')).rejects.toThrow('exclusive to another session');
  await owner.link.close();
  expect(await other.drain('q')).toBe('a');
});

test('a queue that has a consumer cannot be made exclusive', async () => {
  const { receiver } = await withQueue();
  await receiver('q');
  await expect(receiver('q', onDemand({ exclusive: true }))).rejects.toThrow('Cannot grant exclusive access to q');
});

test('a send to a node that has been deleted is not accepted', async () => {
  const { connection, remove } = await withQueue();
  const link = await connection.openSender({ target: { address: 'q' } });
  await remove('queue', 'q');
  const outcome = await new Promise((settled) => link.send(Buffer.from('00537740', 'hex'), { settled }));
  expect(outcome).toMatchObject({ state: 'lost', error: { condition: 'amqp:resource-deleted' } });
});
