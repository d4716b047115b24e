import { expect, onTestFinished, test, vi } from 'vitest';
import { ACCEPTED, REJECTED } from '../../src/amqp/outcomes.js';
import { plainMapOf } from '../../src/message/value.js';
import { BROWSE, bodies, fresh, message, withQueue } from './peer.js';

const ring = (count) => ({ 'qpid.max_count': count, 'qpid.policy_type': 'ring' });
const ranked = (priority) => message(`p${priority}`, undefined, { priority });

test('a full queue releases what it cannot take, until a message is acknowledged', async () => {
  const { send, receiver } = await withQueue({ 'qpid.max_count': '1' });
  expect(await send('q', 'a', 'b')).toBe('accepted released');
  const [held] = await (await receiver('q')).fetch();
  expect(await send('q', 'c')).toBe('released');
  held.settle(ACCEPTED);
  expect(await send('q', 'd')).toBe('accepted');
});

test('the broker refuses messages, and says why, when its memory is used up', async () => {
  const log = { warn: vi.fn(), debug() {} };
  const { send, drain } = await withQueue({}, { memoryBytes: 5000, log });
  const big = 'x'.repeat(2000);
  expect(await send('q', big, big, big, big)).toBe('accepted accepted released released');
  expect(log.warn).toHaveBeenCalledOnce();
  await drain('q');
  expect(await send('q', big, big)).toBe('accepted accepted');
});

test('displaced, rejected and orphaned messages go to the alternate exchange', async () => {
  const { create, remove, send, receiver } = await withQueue({ ...ring(2), 'alternate-exchange': 'amq.fanout' });
  await create('queue', 'dead');
  await create('binding', 'amq.fanout/dead/');
  await send('q', 'displaced', 'rejected', 'orphaned');
  const { link, fetch } = await receiver('q');
  (await fetch(1))[0].settle(REJECTED);
  await remove('queue', 'q');
  expect(await (await receiver('dead')).take()).toBe('displaced rejected orphaned');
  expect((await link.ended).error.message).toContain('amqp:resource-deleted');
});

test('a consumer is cut off when a message that it rejects finds the alternate full', async () => {
  const { create, send, receiver, drain } = await withQueue({ 'alternate-exchange': 'amq.fanout' });
  await create('queue', 'dead', { 'qpid.max_count': 1 });
  await create('binding', 'amq.fanout/dead/');
  await send('q', 'moved', 'dropped', 'spared');
  const { link, fetch } = await receiver('q');
  for (const { settle } of await fetch(2)) settle(REJECTED);
  expect((await link.ended).error.message).toContain('a rejected message was dropped');
  expect([await drain('dead'), await drain('q')]).toEqual(['moved', 'spared']);
});

test('the message that makes a queue destroy itself is accepted', async () => {
  const { qmf, send } = await withQueue({ 'qpid.max_count': 1, 'qpid.policy_type': 'self-destruct' });
  expect(await send('q', 'a', 'b')).toBe('accepted accepted');
  expect(await qmf.find('queue', 'q')).toBeUndefined();
});

test('a ring queue whose alternate exchange leads back to it does not loop', async () => {
  const { create, send, drain } = await withQueue({ ...ring(2), 'alternate-exchange': 'amq.fanout' });
  await create('binding', 'amq.fanout/q/');
  await send('q', 'a', 'b', 'c');
  expect(await drain('q')).toBe('b c');
});

test('a ring queue releases a message that is larger than the whole ring', async () => {
  const { send, drain } = await withQueue({ 'qpid.max_size': 50, 'qpid.policy_type': 'ring' });
  expect(await send('q', 'a', 'x'.repeat(60))).toBe('accepted released');
  expect(await drain('q')).toBe('a');
});

test('a priority queue gives the highest first, and as a ring drops the lowest', async () => {
  const { send, drain } = await withQueue({ 'x-qpid-priorities': 10, ...ring(3) });
  await send('q', ranked(1), 'plain', ranked(9), ranked(5), ranked(0));
  expect(await drain('q', BROWSE)).toBe('p9 p5 plain');
  expect(await drain('q')).toBe('p9 p5 plain');
});

test('a full last-value queue still takes a new value for a key that it has', async () => {
  const { send, drain } = await withQueue({ 'qpid.last_value_queue_key': 'k', 'qpid.max_count': 2 });
  const quotes = ['a1', 'b1', 'a2', 'c1'].map((body) => message(body, { k: body[0] }));
  expect(await send('q', ...quotes)).toBe('accepted accepted accepted released');
  expect(await drain('q')).toBe('b1 a2');
});

test('an expired message is not delivered, counted or given room', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const { qmf, send, drain } = await withQueue({ 'qpid.max_count': 4, 'qpid.flow_stop_count': 0 });
  await send('q', ...[1000, 2000, 3000].map((ttl) => message('brief', undefined, { ttl })), 'lasting');
  vi.advanceTimersByTime(1000);
  expect(await send('q', 'late')).toBe('accepted');
  vi.advanceTimersByTime(1000);
  expect((await qmf.find('queue', 'q')).msgDepth).toBe(3);
  vi.advanceTimersByTime(1000);
  expect(await drain('q')).toBe('lasting late');
});

test('a message group stays with one consumer at a time, in order', async () => {
  const { send, receiver } = await withQueue({ 'qpid.group_header_key': 'g', 'qpid.shared_msg_group': 1 });
  await send('q', ...['a1', 'a2', 'b1', 'a3'].map((body) => message(body, { g: body[0] })));
  const [first, second] = [await receiver('q'), await receiver('q')];
  const held = await first.fetch(1);
  expect(await second.take()).toBe('b1');
  held[0].settle(ACCEPTED);
  await send('q', message('a4', { g: 'a' }));
  expect([bodies(held), await second.take()]).toEqual(['a1', 'a2 a3 a4']);
});

test('a queue can filter, number and refuse to give up its messages', async () => {
  const args = { 'qpid.filter': 'n > 1', 'qpid.queue_msg_sequence': 'seq', 'qpid.browse-only': true };
  const { send, receiver, drain } = await withQueue(args);
  await send('q', message('a', { n: 1 }), message('b', { n: 2 }));
  expect(await drain('q')).toBe('b');
  const [again] = await (await receiver('q')).fetch();
  expect(plainMapOf(again.properties)).toEqual({ n: 2, seq: 1 });
});

test.each([
  [{ 'qpid.fairshare': 5 }, 'does not implement the queue argument qpid.fairshare'],
  [{ 'qpid.policy_type': 'flow_to_disk' }, 'must be one of reject, ring'],
  [{ 'qpid.max_count': -1 }, 'qpid.max_count must be a whole number'],
  [{ 'qpid.priorities': 3, 'qpid.last_value_queue_key': 'k' }, 'Cannot specify'],
  [{ 'qpid.max_count': 10, 'qpid.flow_stop_count': 5 }, 'qpid.flow_resume_count=7 must be less or equal'],
  [{ 'qpid.max_count': 10, 'qpid.flow_stop_count': 11 }, 'must be less than qpid.max_count=10'],
  [{ 'qpid.group_header_key': 'g' }, 'Only shared groups'],
  [{ 'alternate-exchange': 'none' }, 'Exchange not found: none'],
])('a queue with %j is refused', async (args, reason) => {
  const { create, qmf } = await fresh();
  await expect(create('queue', 'q', args)).rejects.toThrow(reason);
  expect(await qmf.find('queue', 'q')).toBeUndefined();
});

test('above its stop threshold a queue withholds confirmation, until it is below its resume threshold', async () => {
  const { send, receiver } = await withQueue({ 'qpid.flow_stop_count': 2, 'qpid.flow_resume_count': 2 });
  expect(await send('q', 'a', 'b')).toBe('accepted accepted');
  let outcome = 'waiting';
  const sending = send('q', 'c').then((result) => {
    outcome = result;
  });
  const { fetch } = await receiver('q');
  const held = [];
  while (held.length < 3) held.push(...(await fetch()));
  held[0].settle(ACCEPTED);
  await fetch();
  expect(outcome).toBe('waiting');
  held[1].settle(ACCEPTED);
  await sending;
  expect(outcome).toBe('accepted');
});

test('a queue with a limit and no thresholds stops confirming above 80% of it', async () => {
  const { qmf, send, drain } = await withQueue({ 'qpid.max_count': 5 });
  expect(await send('q', 'a', 'b', 'c', 'd')).toBe('accepted accepted accepted accepted');
  const confirmed = vi.fn();
  const sending = send('q', 'e').then(confirmed);
  await expect.poll(async () => (await qmf.find('queue', 'q')).msgDepth).toBe(5);
  expect(await send('q', 'f')).toBe('released');
  expect(confirmed).not.toHaveBeenCalled();
  await drain('q');
  await sending;
  expect(confirmed).toHaveBeenCalledWith('accepted');
});
