import { connect } from 'node:net';
import frames from 'rhea/lib/frames.js';
import { expect, onTestFinished, test } from 'vitest';
import { ServerConnection } from '../../src/amqp/server.js';
import { serve } from './peer.js';

test('a client that sends its whole greeting without waiting for the SASL outcome is opened', async () => {
  const port = await serve((socket) => new ServerConnection(socket, { containerId: 'the-server' }, {}));
  const socket = connect(port, '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  socket.write(
    Buffer.concat([
      Buffer.from('AMQP\x03\x01\0\0'),
      frames.write_frame(frames.sasl_frame(frames.sasl_init({ mechanism: 'ANONYMOUS' }))),
      Buffer.from('AMQP\0\x01\0\0'),
      frames.write_frame(frames.amqp_frame(0, frames.open({ container_id: 'hasty' }))),
    ]),
  );
  let heard = '';
  for await (const chunk of socket) {
    heard += chunk.toString('latin1');
    if (heard.includes('the-server')) break;
  }
  expect(heard).toMatch(/AMQP\0.\0\0.*the-server/s);
});
