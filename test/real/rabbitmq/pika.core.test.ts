// Most of RabbitMQ's users speak AMQP 0-9-1, as pika does.
import { describe, expect, test } from 'vitest';
import { eventually } from '../../dialects/contract/harness.js';
import { listen, ok, run } from '../../support/commands.js';
import { BOTH_WAYS, bind, bodies, exchange, IS_4, LIMITED, on3, on4, pika, queue } from './support.js';

const PLAIN = {
  body: '\xff\x00bytes',
  content_type: 'application/octet-stream',
  delivery_mode: 2,
  priority: 3,
  correlation_id: 'c1',
  reply_to: 'answers',
  message_id: 'm1',
  timestamp: 1_700_000_000,
  expiration: '600000',
};
const LABELS = { type: 'order.created', app_id: 'shop', headers: { region: 'eu', n: 5, 'x-trace': { hop: 1 } } };

/** Each moves a queue's messages, and gives what was said on standard error. */
const MOVES = [
  ['a forward', async (from, to) => (await ok('drain', [from, '--forward', to], LIMITED)).stderr],
  [
    'a dump and a restore',
    async (from, to) => {
      const { stdout: input, stderr } = await ok('drain', [from, '-o', 'json'], LIMITED);
      await ok('spout', [to, '--input', 'json', '-'], { input, ...LIMITED });
      return stderr;
    },
  ],
];

describe.each(MOVES)('%s', (_, move) => {
  test("keeps what the broker shows of pika's messages, and warns once of what it hides", async () => {
    const [from, to] = [await queue(), await queue()];
    await pika('publish', from, [{ ...PLAIN, ...LABELS }, { body: 'bare' }]);
    expect((await move(from, to)).match(/hides .*headers/g)).toHaveLength(1);
    expect(await pika('get', to)).toMatchObject([{ ...PLAIN, ...(IS_4 && LABELS) }, { body: 'bare' }]);
  });

  test("goes by the address's key, or else by the key that pika gave", async () => {
    const [topic, parked, created, again] = [await exchange(), await queue(), await queue(), await queue()];
    const other = await exchange();
    await Promise.all([bind(topic, created, 'created'), bind(topic, again, 'old'), bind(other, parked, 'old')]);
    await pika('publish', parked, [{ body: '1' }, { exchange: other, key: 'old', body: '2' }]);
    await move(parked, `${topic}/created`);
    await pika('publish', parked, [{ exchange: other, key: 'old', body: '3' }]);
    await move(parked, topic);
    expect([await bodies(created), await bodies(again)]).toEqual([['1', '2'], ['3']]);
  });

  test('of our own messages needs no warning, and keeps the subject that their sender wrote', async () => {
    const [topic, from, to] = [await exchange(), await queue(), await queue()];
    await bind(topic, to, 'mine');
    await ok('spout', [`${from}/mine`, '--binary', 'x']);
    expect([await move(from, `${topic}/other`), await bodies(to)]).toEqual(['', ['x']]);
  });
});

test('text reaches pika framed, with a hint that --binary or --text silences', async () => {
  const name = await queue();
  const hints = [];
  for (const flags of [[], ['--text'], ['--binary']])
    hints.push((await ok('spout', [name, '{"a":1}', ...flags])).stderr);
  expect(hints).toEqual([expect.stringMatching(/^.*--binary.*\n$/), '', '']);
  const framed = '\x00Sw\xa1\x07{"a":1}';
  expect((await pika('get', name)).map(({ body }) => body)).toEqual([framed, framed, '{"a":1}']);
});

const request = async (name, flags, options) => {
  const args = [name, 'ping', '--binary', '--request', '-o', 'body', ...flags];
  const [{ lines }] = await Promise.all([ok('spout', args, options), pika('serve', name)]);
  return lines;
};

test.each(IS_4 ? BOTH_WAYS : BOTH_WAYS.slice(0, 1))(
  'pika answers a request %s a management URL',
  async (_, options) => {
    expect(await request(await queue(), [], options)).toEqual(['PING']);
  },
);

test('pika answers a request that names its reply queue', async () => {
  expect(await request(await queue(), ['-R', await queue()], LIMITED)).toEqual(['PING']);
});

const call = async (replyTo) => {
  const name = await queue();
  await listen([name, '-f', '-c', '1', '--exec', 'tr a-z A-Z', '--reply'], LIMITED);
  return pika('call', name, { body: 'ping', reply_to: replyTo, correlation_id: 'c1' });
};

test("pika's request in bytes is answered in bytes", async () => {
  expect(await call(await queue())).toMatchObject([{ body: 'PING', correlation_id: 'c1' }]);
});

on3("pika's request is answered by direct reply-to", async () => {
  expect(await call('amq.rabbitmq.reply-to')).toMatchObject([{ body: 'PING' }]);
});

on4('a request by direct reply-to, which 4.0 keeps from AMQP 1.0, fails and stays', async () => {
  const name = await queue();
  await ok('spout', [name, '--input', 'json', '-'], {
    input: '{"replyTo": "amq.rabbitmq.reply-to.g1h2", "body": "x"}',
  });
  const { status, stderr } = await run('drain', [name, '--exec', 'cat', '--reply']);
  expect([status, stderr, await bodies(name)]).toEqual([1, expect.stringContaining('direct reply-to'), ['x']]);
});

test.each(MOVES)("%s does not have pika's expired dead letter expire again", async (_, move) => {
  const [dead, target] = [await queue(), await queue()];
  const name = await queue({ arguments: { 'x-dead-letter-exchange': '', 'x-dead-letter-routing-key': dead } });
  await pika('publish', name, [{ body: 'late', expiration: '0' }]);
  await eventually(() => bodies(dead, ['--browse'])).toEqual(['late']);
  await move(dead, target);
  expect(await pika('get', target)).toMatchObject([{ body: 'late' }]);
});
