// For test/real/broker-j, under `BROKER_J_TLS=1 test/brokers/with broker-j`.
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ok, unique } from '../support/commands.js';

const { env } = process;

export const storePath = (name) => join(env.BROKER_J_STORES, name);

/** The arguments that name one of the rig's stores and its password. */
export const storeOption = (option, name) => [
  `--con-option=${option}=${storePath(name)}`,
  `--con-option=${option}_password=${env.BROKER_J_STORE_PASSWORD}`,
];

/** Makes a broker-wide object, which is deleted when the test ends. */
export async function create(path, attributes) {
  const { origin, username, password } = new URL(env.BROKER_J_HTTP_URL);
  const headers = { authorization: `Basic ${btoa(`${username}:${password}`)}`, 'content-type': 'application/json' };
  const url = `${origin}/api/latest/${path.map(encodeURIComponent).join('/')}`;
  const reply = await fetch(url, { method: 'PUT', headers, body: JSON.stringify(attributes) });
  if (!reply.ok) throw new Error(`cannot create ${path.join('/')}: ${await reply.text()}`);
  onTestFinished(async () => {
    await fetch(url, { method: 'DELETE', headers });
  });
}

/** Sends a message and takes it again. Gives the body and the SASL mechanism that the sender used. */
export async function roundTrip(args, options = {}) {
  const queue = unique();
  const { stderr } = await ok('spout', ['-v', ...args, `${queue}; {create: always}`, 'hello'], options);
  const { lines } = await ok('drain', [...args, '-o', 'body', `${queue}; {delete: always}`], options);
  return [...lines, /SASL (\S+)/.exec(stderr)?.[1]];
}
