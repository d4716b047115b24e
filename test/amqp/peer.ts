import { once } from 'node:events';
import { createServer } from 'node:net';
import rhea from 'rhea';
import { onTestFinished } from 'vitest';
import { ClientConnection } from '../../src/amqp/client.js';
import { resolveConnection } from '../../src/connection/resolve.js';

/** Listens on a free loopback port until the test ends. */
export async function serve(onSocket) {
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket.on('error', () => {}));
    onSocket(socket);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** An unaltered rhea server, as a peer whose frames and state machine are not ours. It echoes each terminus. */
export async function rheaPeer(options = {}, { echo = true } = {}) {
  const container = rhea.create_container({ autoaccept: false, ...options });
  container.on('disconnected', () => {});
  container.on('receiver_open', ({ receiver }) => receiver.set_target({ address: receiver.target.address }));
  container.on('sender_open', ({ sender }) => {
    const { address, filter, distribution_mode } = sender.source;
    sender.set_source(echo ? { address, filter, distribution_mode } : { address });
  });
  const port = await serve((socket) => container.create_connection({ ...options }).accept(socket));
  return { container, port, url: `127.0.0.1:${port}` };
}

export async function client(port) {
  const { endpoints } = await resolveConnection({ broker: `127.0.0.1:${port}` }, {});
  const connection = await ClientConnection.open(endpoints[0], { containerId: 'test' });
  onTestFinished(() => connection.destroy());
  return connection;
}

/** Resolves with the first `count` values that `subscribe`'s callback is given. */
export function gather(count, subscribe) {
  const values = [];
  return new Promise((resolve) => subscribe((value) => values.push(value) === count && resolve(values)));
}
