import { onTestFinished } from 'vitest';
import { ClientConnection } from '../../src/amqp/client.js';
import { ACCEPTED } from '../../src/amqp/outcomes.js';
import { BROKER_ID, Qmf } from '../../src/brokers/qpidd/qmf.js';
import { resolveConnection } from '../../src/connection/resolve.js';
import { tryDecode } from '../../src/message/decode.js';
import { encodeMessage } from '../../src/message/encode.js';
import { valueBody } from '../../src/message/message.js';
import { described, entriesOf, fromPlain, text } from '../../src/message/value.js';
import { startSandbox } from '../../src/sandbox/server.js';

export const message = (body, properties = undefined, fields = {}) => ({
  body: valueBody(text(body)),
  properties: properties && entriesOf(properties),
  ...fields,
});

export const filter = (kind, value) => new Map([['f', described(`apache.org:${kind}`, fromPlain(value))]]);
export const selecting = (selector) => ({ filters: filter('selector-filter:string', selector) });
export const BROWSE = { distributionMode: 'copy' };
export const bodies = (deliveries) => deliveries.map(({ body }) => body).join(' ');

/** A client that works link by link, below addresses and dialects. */
export async function connectTo(url, containerId = 'test') {
  const { endpoints } = await resolveConnection({ broker: url }, {});
  const connection = await ClientConnection.open(endpoints[0], { containerId });
  const qmf = await Qmf.open(connection);
  const create = (type, name, properties = {}) => qmf.invoke(BROKER_ID, 'create', { type, name, properties });
  const remove = (type, name, options = {}) => qmf.invoke(BROKER_ID, 'delete', { type, name, options });

  /** Takes bodies, messages or bytes, and resolves with their outcomes. */
  async function send(target, ...items) {
    const link = await connection.openSender({ target: typeof target === 'string' ? { address: target } : target });
    const outcomes = [];
    for (const item of items) {
      while (!link.sendable) await new Promise((resolve) => Object.assign(link, { onCredit: resolve }));
      const bytes = Buffer.isBuffer(item) ? item : encodeMessage(typeof item === 'string' ? message(item) : item);
      outcomes.push(new Promise((resolve) => link.send(bytes, { settled: ({ state }) => resolve(state) })));
    }
    return (await Promise.all(outcomes).finally(() => link.close())).join(' ');
  }

  async function receiver(address, source = {}, spec = {}) {
    const link = await connection.openReceiver({ source: { address, ...source }, ...spec });
    const arrived = [];
    link.onMessage = (bytes, id) => {
      const decoded = tryDecode(bytes);
      arrived.push({ ...decoded, bytes, body: decoded?.body?.value?.value, settle: (as) => link.settle(id, as) });
    };
    /** What is there now, unsettled. */
    const fetch = (count = 100_000) => link.fetch(count).then(() => arrived.splice(0));
    const take = async (count = undefined) => {
      const deliveries = await fetch(count);
      for (const { settle } of deliveries) settle(ACCEPTED);
      return bodies(deliveries);
    };
    return { link, fetch, take };
  }

  async function drain(address, source = {}) {
    const { link, take } = await receiver(address, source);
    return take().finally(() => link.close());
  }

  return { connection, qmf, create, remove, send, receiver, drain };
}

/** A sandbox for this test alone, and a client of it. */
export async function fresh(options = {}) {
  const sandbox = await startSandbox(options);
  onTestFinished(() => sandbox.close());
  return { sandbox, ...(await connectTo(sandbox.url)) };
}

/** The same, with a queue named `q`. */
export async function withQueue(args = {}, options = {}) {
  const peer = await fresh(options);
  await peer.create('queue', 'q', args);
  return peer;
}
