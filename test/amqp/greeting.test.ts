import { expect, test } from 'vitest';
import { run } from '../support/commands.js';
import { rheaPeer, serve } from './peer.js';

test.each([
  ['AMQP\x00\x00\x09\x01', /speaks AMQP 0-9-1.*AMQP 1\.0 only/],
  ['AMQP\x01\x01\x00\x0a', /speaks AMQP 0-10.*AMQP 1\.0 only/],
  ['HTTP/1.1 400 Bad Request\r\n\r\n', /speaks HTTP/],
  ['\x15\x03\x03\x00\x02\x02\x50', /expects TLS/],
  ['SSH-2.0-server\r\n', /does not speak AMQP/],
  ['AMQP\x03\x01\x00\x00\x00\x00\x00\x0a\x02\x01\x00\x00\xff\xff', /malformed frame/],
  ['AMQP\x03\x01\x00\x00\x7f\xff\xff\xff\x02\x01\x00\x00', /malformed frame/],
  ['', /hung up/],
])('a server that answers %j is told apart', async (answer, reason) => {
  const port = await serve((socket) => socket.once('data', () => socket.end(Buffer.from(answer, 'latin1'))));
  const { status, stderr } = await run('drain', ['-b', `127.0.0.1:${port}`, 'q']);
  expect([status, stderr]).toEqual([3, expect.stringMatching(reason)]);
  expect(stderr).not.toMatch(/\n\s+at /);
});

test('a broker with no SASL layer is used without one, but never with credentials', async () => {
  const { container } = await rheaPeer();
  container.on('message', ({ delivery }) => delivery.accept());
  const port = await serve((socket) =>
    socket.once('data', (header) => {
      if (header[4] === 3) return socket.end('AMQP\x00\x01\x00\x00');
      container.create_connection({ disable_sasl: true }).accept(socket).input(header);
    }),
  );
  expect((await run('spout', ['-b', `127.0.0.1:${port}`, 'q'])).status).toBe(0);
  expect((await run('spout', ['-b', `user/secret@127.0.0.1:${port}`, 'q'])).status).toBe(4);
});
