import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ACCEPTED, REJECTED, RELEASED } from '../../src/amqp/outcomes.js';
import { encodeMessage } from '../../src/message/encode.js';
import { text } from '../../src/message/value.js';
import { BROWSE, bodies, connectTo, message, selecting, withQueue } from './peer.js';

test('bytes pass through untouched, whatever their size and even if they do not decode', async () => {
  const { send, receiver } = await withQueue({ 'x-qpid-priorities': 10 });
  const junk = ['ff0001', '005370c0ff', '00', '005373a1'].map((hex) => Buffer.from(hex, 'hex'));
  const sent = [...junk, ...[0, 4000, 5000, 700_000].map((size) => encodeMessage(message('x'.repeat(size))))];
  await send('q', ...sent);
  const got = await (await receiver('q', selecting('n IS NULL'))).fetch();
  expect(got.map(({ bytes }) => bytes.toString('hex'))).toEqual(sent.map((bytes) => bytes.toString('hex')));
});

test('a browser leaves the messages, and sees later ones', async () => {
  const { send, receiver, drain } = await withQueue();
  await send('q', 'a', 'b');
  const browser = await receiver('q', BROWSE);
  expect(await browser.take()).toBe('a b');
  await send('q', 'c');
  expect(await browser.take()).toBe('c');
  expect(await drain('q')).toBe('a b c');
});

test('competing consumers take turns', async () => {
  const { send, receiver } = await withQueue();
  const consumers = [await receiver('q'), await receiver('q')];
  for (const { link } of consumers) link.grant(10);
  await send('q', '1', '2', '3', '4');
  expect([await consumers[0].take(), await consumers[1].take()].sort()).toEqual(['1 3', '2 4']);
});

test('a lost connection returns its messages in order, with one more delivery counted', async () => {
  const { sandbox, send, receiver } = await withQueue();
  await send('q', message('a', { n: 1 }, { durable: true }), 'b', 'c');
  const other = await connectTo(sandbox.url, 'other');
  await (await other.receiver('q')).fetch(2);
  await other.connection.close();
  expect(await (await receiver('q')).fetch()).toMatchObject([
    { body: 'a', deliveryCount: 1, durable: true, properties: message('a', { n: 1 }).properties },
    { body: 'b', deliveryCount: 1 },
    { bytes: encodeMessage(message('c')) },
  ]);
});

test('a message that is undeliverable here goes only to other consumers', async () => {
  const { send, receiver, drain } = await withQueue();
  await send('q', 'a', 'b');
  const picky = await receiver('q');
  (await picky.fetch(1))[0].settle({ state: 'modified', deliveryFailed: true, undeliverableHere: true });
  expect(await picky.take()).toBe('b');
  expect(await drain('q', selecting('JMSRedelivered'))).toBe('a');
});

test('a presettled link takes messages without acknowledging them', async () => {
  const { send, receiver, drain } = await withQueue();
  await send('q', 'a', 'b');
  const { link, fetch } = await receiver('q', {}, { presettled: true });
  expect(bodies(await fetch(1))).toBe('a');
  await link.close();
  expect(await drain('q')).toBe('b');
});

test('selectors read properties and header fields, and a bad one is refused', async () => {
  const { send, drain } = await withQueue();
  await send('q', message('a', { n: 5 }), message('b', {}, { subject: 's', priority: 9, messageId: text('m') }));
  const select = (selector) => drain('q', { ...BROWSE, ...selecting(selector) });
  expect(await select("n > 4 AND JMSPriority = 4 AND JMSDeliveryMode = 'NON_PERSISTENT'")).toBe('a');
  expect(await select("JMSType = 's' AND amqp.priority = 9 AND JMSMessageID = 'm'")).toBe('b');
  await expect(select('n >')).rejects.toThrow('amqp:invalid-field');
});

test('consumers always get the oldest message that they want, through any mix of settlements', async () => {
  const { create, send, receiver } = await withQueue();
  const step = fc.record({ who: fc.nat(1), count: fc.integer({ min: 1, max: 900 }), fates: fc.array(fc.nat(3)) });
  let run = 0;
  const property = fc.asyncProperty(fc.array(step, { minLength: 8 }), async (steps) => {
    const name = `model${run++}`;
    await create('queue', name);
    let available = Array.from({ length: 3000 }, (_, n) => n);
    await send(name, ...available.map((n) => message(`${n}`, { odd: n % 2 })));
    const consumers = [await receiver(name), await receiver(name, selecting('odd = 1'))];
    for (const { who, count, fates } of steps) {
      const got = await consumers[who].fetch(count);
      const expected = available.filter((n) => who === 0 || n % 2 === 1).slice(0, count);
      expect(bodies(got)).toBe(expected.join(' '));
      const settled = new Set();
      for (const { body, settle } of got.reverse()) {
        const verdict = [ACCEPTED, REJECTED, RELEASED, undefined][fates[body % fates.length] ?? 0];
        if (verdict) settle(verdict);
        if (verdict !== RELEASED) settled.add(Number(body));
      }
      // The other consumer has a session of its own, so its flow could overtake these verdicts.
      await consumers[who].link.probe();
      available = available.filter((n) => !settled.has(n));
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 5 });
});

test('a consumer gets nothing more once its oldest unsettled message is 5000 back', async () => {
  const { qmf, send, receiver } = await withQueue();
  await send('q', ...Array(5002).fill('m'));
  const { link, fetch } = await receiver('q');
  const [held, ...others] = await fetch(5000);
  for (const { settle } of others) settle(ACCEPTED);
  const fetching = fetch(10);
  await qmf.find('queue', 'q');
  expect(link.credit).toBe(10);
  held.settle(ACCEPTED);
  expect(await fetching).toHaveLength(2);
});
