import { expect, onTestFinished, test } from 'vitest';
import { startBroker } from '../../brokers/start.js';
import { ok, run, unique } from '../../support/commands.js';
import { bind, bodies, dump, exchange, http, jsonLines, ofType, queue, restore, UNMANAGED } from './support.js';

const TYPED = [
  { body: 'bare' },
  {
    durable: true,
    priority: 7,
    messageId: '18446744073709551615',
    to: 'somewhere',
    subject: 'eu',
    replyTo: 'back',
    correlationId: '6ba7b810-9dad-11d1-80b4-00c04fd430c8',
    groupId: 'g',
    properties: { n: 5, id: '9007199254740993', f: 'NaN', s: 'sym' },
    body: '/wA=',
    types: {
      '/messageId': 'ulong',
      '/correlationId': 'uuid',
      '/properties/n': 'short',
      '/properties/id': 'long',
      '/properties/f': 'float',
      '/properties/s': 'symbol',
      '/body': 'data',
    },
  },
  { messageAnnotations: { 'x-opt-note': 'kept' }, body: { a: [1, 2.5, null], b: { c: true } } },
];
/** Each of these would crash the plugin's parser. */
const UNREADABLE = [
  { durable: true, subject: 's', properties: { k: 1 }, body: [1, 'two', 3] },
  { body: { a: [1.5, 2.5] }, types: { '/body/a': 'array:double' } },
];

test.each(['classic', 'quorum'])('every section and type passes through a %s queue', async (type) => {
  const name = await queue(ofType(type));
  const records = [TYPED[0], UNREADABLE[0], TYPED[1], UNREADABLE[1], TYPED[2]];
  await restore(name, records);
  expect(await dump(name)).toEqual(records);
});

test('without a management URL, a message that would crash the plugin is refused in its turn', async () => {
  const name = await queue();
  const input = jsonLines([TYPED[0], UNREADABLE[0], TYPED[0]]);
  const { status, stderr } = await run('spout', [name, '--input', 'json', '-'], { input, ...UNMANAGED });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/message 2: .*a list for a body.*--management-url/)]);
  expect(await bodies(name)).toEqual(['bare']);
});

test('delivery annotations are left behind, and the message arrives', async () => {
  const name = await queue();
  await restore(name, [{ deliveryAnnotations: { 'x-hop': 1 }, subject: 's', body: 'x' }], UNMANAGED);
  expect(await dump(name)).toEqual([{ subject: 's', body: 'x' }]);
});

test('a headers exchange routes by typed properties and passes the whole message', async () => {
  const [headers, name] = [await exchange('headers'), await queue()];
  await bind(headers, name, '', { 'x-match': 'all', n: 5, s: 'sym' });
  await restore(headers, TYPED);
  expect(await dump(name)).toEqual([TYPED[1]]);
  expect((await ok('spout', [headers, '-P', 'n=5'], UNMANAGED)).stderr).toContain('is a headers exchange');
});

test("a 0-9-1 publisher's message is read, and is answered at its reply queue", async () => {
  const [name, replies] = [await queue(), await queue()];
  const properties = { user_id: 'guest', reply_to: replies, correlation_id: 'c1', content_type: 'text/plain' };
  const message = { routing_key: name, properties, payload: 'ping', payload_encoding: 'string' };
  for (const _ of [1, 2]) await http('POST', ['exchanges', '/', 'amq.default', 'publish'], message);
  const first = JSON.parse((await ok('drain', [name, '-c', '1', '-o', 'json'])).stdout);
  expect(first).toMatchObject({ subject: name, userId: 'guest', replyTo: `/queue/${replies}`, body: 'ping' });
  await ok('drain', [name, '--exec', 'tr a-z A-Z', '--reply']);
  expect(await dump(replies)).toEqual([{ correlationId: 'c1', body: 'PING' }]);
});

test("another account's user id is refused, not lost", async () => {
  const input = jsonLines([{ userId: 'someone', body: 'x' }]);
  const { status, stderr } = await run('spout', [await queue(), '--input', 'json', '-'], { input });
  expect([status, stderr]).toEqual([1, expect.stringContaining("user_id property set to 'someone'")]);
});

test('a forward moves typed messages from RabbitMQ to Artemis', { timeout: 240_000 }, async () => {
  const artemis = await startBroker('artemis');
  onTestFinished(artemis.stop);
  const [source, target] = [await queue(), unique()];
  const records = [...TYPED, ...UNREADABLE];
  await restore(source, records);
  await ok('drain', [source, '--forward', `${target}; {create: always}`, '--forward-broker', artemis.env.QPID_BROKER]);
  const there = { env: { QPID_BROKER: artemis.env.QPID_BROKER, QPID_MANAGEMENT_URL: '' } };
  const arrived = await dump(target, there);
  expect(arrived).toHaveLength(records.length);
  // Artemis hands out the most urgent first.
  expect(arrived).toEqual(expect.arrayContaining(records));
  expect(await bodies(source)).toEqual([]);
});
