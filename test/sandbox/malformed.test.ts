import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connectTo, message, selecting, withQueue } from './peer.js';

/** The bytes that a well-behaved client sends in the course of some work. */
async function record(port) {
  const chunks = [];
  const tap = createServer((client) => {
    client.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
    client.pipe(connect(port, '127.0.0.1').on('error', () => {})).pipe(client);
  });
  await once(tap.listen(0, '127.0.0.1'), 'listening');
  const { connection, create, send, drain } = await connectTo(`127.0.0.1:${tap.address().port}`, 'fuzz');
  await create('queue', 'scratch', { 'qpid.max_count': 5 });
  await send('scratch', message('a', { n: 1 }, { ttl: 60_000, subject: 's' }));
  await drain('scratch', selecting('n = 1'));
  await drain('amq.topic');
  await connection.close();
  tap.close();
  const bytes = Buffer.concat(chunks);
  const split = bytes.indexOf('AMQP', 1);
  return { sasl: bytes.subarray(0, split), work: bytes.subarray(split) };
}

function exchange(port, bytes) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  return new Promise((resolve) => socket.resume().end(bytes).on('close', resolve));
}

test('a damaged conversation ends its own connection and disturbs no other', async () => {
  const { sandbox, qmf, send, drain } = await withQueue();
  await send('q', 'safe');
  const { sasl, work } = await record(sandbox.port);
  await exchange(sandbox.port, work);
  expect((await qmf.find('queue', 'scratch')).msgTotalEnqueues, 'the recording replays').toBe(2);
  for (const clean of [sasl, work]) {
    const edits = fc.array(fc.noBias(fc.tuple(fc.nat(clean.length - 1), fc.nat(255))), { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(edits, async (changes) => {
      const damaged = Buffer.from(clean);
      for (const [at, byte] of changes) damaged[at] = byte;
      await exchange(sandbox.port, damaged);
    });
    await fc.assert(property, { seed: 1, numRuns: clean === work ? 200 : 30 });
  }
  expect(await drain('q')).toBe('safe');
  expect(await qmf.list('connection')).toHaveLength(1);
  expect(await qmf.list('subscription')).toHaveLength(1);
});

test.each([
  ['an HTTP request', Buffer.from('GET / HTTP/1.1\r\n\r\n')],
  ['an AMQP 0-9-1 header', Buffer.from('414d515000000901', 'hex')],
  ['a frame of 4 GiB', Buffer.from('414d515000010000ffffffff02000000', 'hex')],
])('the broker hangs up on %s', async (_, bytes) => {
  const { sandbox, send } = await withQueue();
  const socket = connect(sandbox.port, '127.0.0.1').resume();
  socket.write(bytes);
  await once(socket, 'close');
  expect(await send('q', 'a')).toBe('accepted');
});
