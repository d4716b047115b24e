import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

const PLACE = /127\.0\.0\.1:(\d+)|localhost:(\d+)/;
const STILL_MS = 300;

/** Serves on a free loopback port until the test ends, or until `close`. `sockets` holds every one accepted. */
export async function serve(onSocket, port = 0) {
  const sockets = [];
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket.on('error', () => {}));
    onSocket(socket, sockets.length - 1);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(close);
  const bound = (server.address() as { port: number }).port;
  return { port: bound, place: `127.0.0.1:${bound}`, sockets, close };
}

/** A place where nothing listens. */
export async function closedPlace() {
  const { place, close } = await serve(() => {});
  close();
  return place;
}

/** A plan for `startProxy`: the first `times` connections each fail after a seeded number of bytes. */
export function seeded(seed: number, times: number, least: number, most: number) {
  let state = seed;
  return (index: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return index < times ? least + Math.floor((state / 2 ** 32) * (most - least)) : Infinity;
  };
}

/**
 * Stands between a client and a loopback broker. `plan` gives the bytes, both ways together, that each connection
 * carries before it is cut; a `silent` proxy swallows the rest instead, until the client hangs up. The count begins
 * with the chunk that `startsAt` picks, and `onCounted` hears the size of each piece from then on. `delayMs` is added each way.
 */
export async function startProxy({
  broker = process.env.QPID_BROKER,
  plan = (_index: number) => Infinity,
  silent = false,
  port = 0,
  delayMs = 0,
  startsAt = (_chunk: Buffer, _isFromClient: boolean) => true,
  onCounted = (_bytes: number) => {},
} = {}) {
  const [, ipPort, namedPort] = PLACE.exec(broker);
  const pairs = [];
  const later = (action) => (delayMs > 0 ? setTimeout(action, delayMs) : action());
  const state = { faults: 0, bytes: 0 };
  const server = await serve((client, index) => {
    const upstream = connect({ host: '127.0.0.1', port: Number(ipPort ?? namedPort), noDelay: true });
    const pair = { client, upstream, left: plan(index), counts: false, deaf: false, lingers: false };
    pairs.push(pair);
    upstream.on('error', () => {});
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      from.on('close', () => pair.lingers || later(() => to.end()));
      from.on('data', (chunk) => {
        if (pair.left <= 0 || (pair.deaf && from === client)) return;
        pair.counts ||= startsAt(chunk, from === client);
        const piece = pair.counts ? chunk.subarray(0, Math.min(chunk.length, pair.left)) : chunk;
        later(() => to.write(piece));
        state.bytes += piece.length;
        if (!pair.counts) return;
        onCounted(piece.length);
        pair.left -= piece.length;
        if (pair.left > 0) return;
        state.faults++;
        if (!silent) for (const socket of [client, upstream]) later(() => socket.end());
      });
    }
  }, port);
  const hangUp = () => {
    for (const { client, upstream } of pairs.splice(0)) for (const socket of [client, upstream]) socket.destroy();
  };
  onTestFinished(hangUp);
  return Object.assign(state, server, {
    url: broker.replace(PLACE, server.place),
    /** Ends the connections that are open now. */
    cut: hangUp,
    /** Like `cut`, but the broker does not notice until the next `cut`. */
    cutClients() {
      for (const pair of pairs) {
        pair.lingers = true;
        pair.client.destroy();
      }
    },
    /** From now on, the broker hears nothing on the connections that are open. */
    deafen() {
      for (const pair of pairs) pair.deaf = true;
    },
    /** Resolves once the traffic has stopped. No event marks that, so it is watched for. */
    async still() {
      for (let before = -1; before !== state.bytes; ) {
        before = state.bytes;
        await new Promise((resolve) => setTimeout(() => setImmediate(resolve), STILL_MS));
      }
    },
  });
}
