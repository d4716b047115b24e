import { expect } from 'vitest';
import { REJECTED } from '../../../src/amqp/outcomes.js';
import { about, eventually, FORCE } from './harness.js';

const FAILED = { state: 'modified', deliveryFailed: true, undeliverableHere: false };
const keyed = (key, ...bodies) => bodies.map((body) => ({ body, properties: { [key]: body[0] } }));

/** Each feature that a dialect does not list as lacking is shown by what it does to messages. */
export function featureContract(on) {
  const queueWith = async (given) => {
    const name = await on.queue({ arguments: given });
    expect((await (await on.management()).queue(name)).arguments).toEqual(given);
    return name;
  };
  const routed = async (type, key, given, ...messages) => {
    const [exchange, queue] = [await on.exchange(type), await on.queue()];
    await on.bind(exchange, queue, key, given);
    expect(new Set(await on.send(exchange, ...messages))).toEqual(new Set(['accepted']));
    return on.drain(queue);
  };
  const catchAll = async () => {
    const [exchange, queue] = [await on.exchange('topic'), await on.queue()];
    await on.bind(exchange, queue, '#');
    return { exchange, queue };
  };
  const bound = (feature, title, body) => on.feature(feature, title, body, ['bind']);

  bound('direct', 'a direct exchange routes by the whole subject', async () => {
    expect(await routed('direct', 'a.*', {}, ...about('a.b', 'a.*'))).toEqual(['a.*']);
  });

  bound('fanout', 'a fanout exchange routes every subject', async () => {
    expect(await routed('fanout', '', {}, ...about('a', 'b'))).toEqual(['a', 'b']);
  });

  bound('headers', 'a headers exchange routes by properties', async () => {
    expect(await routed('headers', 'k', { 'x-match': 'all', k: 'b' }, ...keyed('k', 'a', 'b'))).toEqual(['b']);
  });

  bound('xml', 'an XML exchange routes by XQuery', async () => {
    const levels = ['<n>1</n>', '<n>9</n>'].map((body) => ({ body, subject: 'k' }));
    expect(await routed('xml', 'k', { xquery: './n > 5' }, ...levels)).toEqual(['<n>9</n>']);
  });

  bound('exchange-alternate', "an exchange's alternate gets what no binding matched", async () => {
    const spare = await catchAll();
    const name = await on.exchange('topic', { alternateExchange: spare.exchange });
    expect((await (await on.management()).exchange(name)).alternateExchange).toBe(spare.exchange);
    await on.send(name, ...about('stray'));
    expect(await on.drain(spare.queue)).toEqual(['stray']);
  });

  bound('queue-alternate', "a queue's alternate exchange gets what a consumer rejects", async () => {
    const spare = await catchAll();
    const once = on.lacks('delivery-count') ? {} : { 'x-qpid-maximum-delivery-count': 1 };
    const name = await on.queue({ alternateExchange: spare.exchange, arguments: once });
    expect((await (await on.management()).queue(name)).alternateExchange).toBe(spare.exchange);
    await on.send(name, ...about('bad'));
    await on.drain(name, REJECTED);
    await eventually(() => on.drain(spare.queue)).toEqual(['bad']);
  });

  on.feature('ring', 'a ring queue drops the oldest', async () => {
    const name = await queueWith({ 'qpid.max_count': 2, 'qpid.policy_type': 'ring' });
    await on.send(name, 'one', 'two', 'three');
    expect(await on.drain(name)).toEqual(['two', 'three']);
  });

  on.feature('reject', 'a full queue does not accept', async () => {
    const name = await queueWith({ 'qpid.max_count': 1, 'qpid.policy_type': 'reject' });
    const [first, second] = await on.send(name, 'one', 'two');
    expect([first, second === 'accepted']).toEqual(['accepted', false]);
    expect(await on.drain(name)).toEqual(['one']);
  });

  const sizeLimit = async () => {
    const name = await queueWith({ 'qpid.max_size': 2500, 'qpid.policy_type': 'ring' });
    await on.send(name, ...['a', 'b', 'c'].map((letter) => letter.repeat(1000)));
    expect((await on.drain(name)).map(([letter]) => letter)).toEqual(['b', 'c']);
  };
  on.feature('max-size', 'a limit in bytes holds', sizeLimit, ['ring']);

  on.feature('lvq', 'a last-value queue keeps the newest of each key', async () => {
    const name = await queueWith({ 'qpid.last_value_queue_key': 'k' });
    await on.send(name, ...keyed('k', 'a1', 'b1', 'a2'));
    expect((await on.drain(name)).sort()).toEqual(['a2', 'b1']);
  });

  on.feature('priority', 'a priority queue gives the most urgent first', async () => {
    const name = await queueWith({ 'x-qpid-priorities': 10 });
    await on.send(name, { body: 'low', priority: 1 }, { body: 'high', priority: 9 });
    expect(await on.drain(name)).toEqual(['high', 'low']);
  });

  on.feature('sorted', 'a sorted queue gives messages in the order of their key', async () => {
    const name = await queueWith({ 'qpid.queue_sort_key': 'k' });
    await on.send(name, ...keyed('k', 'c', 'a', 'b'));
    expect(await on.drain(name)).toEqual(['a', 'b', 'c']);
  });

  on.feature('capacity', 'a queue with a capacity holds a sender up and drops nothing', async () => {
    const name = await queueWith({ 'x-qpid-capacity': 1500, 'x-qpid-flow-resume-capacity': 500 });
    const bodies = ['a', 'b', 'c', 'd'].map((letter) => letter.repeat(1000));
    const sending = on.send(name, ...bodies);
    const taken = [];
    await eventually(async () => taken.push(...(await on.drain(name)))).toBe(4);
    expect([taken, new Set(await sending)]).toEqual([bodies, new Set(['accepted'])]);
  });

  on.feature('nondestructive', 'a non-destructive queue keeps what was consumed', async () => {
    const name = await queueWith({ 'qpid.ensure_nondestructive_consumers': true });
    await on.send(name, 'stays');
    expect([await on.drain(name), await on.drain(name)]).toEqual([['stays'], ['stays']]);
  });

  on.feature('delivery-count', 'a message is given up after its last delivery attempt', async () => {
    const name = await queueWith({ 'x-qpid-maximum-delivery-count': 2 });
    await on.send(name, 'poison');
    const attempts = [];
    for (let round = 0; round < 4; round++) attempts.push(...(await on.drain(name, FAILED)));
    expect(attempts).toEqual(['poison', 'poison']);
  });

  on.feature('dlq', 'a rejected message goes to the dead-letter queue', async () => {
    const once = on.lacks('delivery-count') ? {} : { 'x-qpid-maximum-delivery-count': 1 };
    const name = await queueWith({ 'x-qpid-dlq-enabled': true, ...once });
    await on.send(name, 'bad');
    await on.drain(name, REJECTED);
    await eventually(() => on.drain(`${name}_DLQ`)).toEqual(['bad']);
    for (const queue of [name, `${name}_DLQ`]) await (await on.management()).deleteQueue(queue, FORCE);
  });
}
