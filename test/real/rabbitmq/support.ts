import { onTestFinished } from 'vitest';
import { ok, unique } from '../../support/commands.js';

export const UNMANAGED = { env: { QPID_MANAGEMENT_URL: '' } };
export const BOTH_WAYS = [
  ['with', {}],
  ['without', UNMANAGED],
];

/** Calls the broker's HTTP API, apart from the code under test. Undefined for 404. */
export async function http(method, path, body = undefined) {
  const { origin, username, password } = new URL(process.env.QPID_MANAGEMENT_URL);
  const response = await fetch(`${origin}/api/${path.map(encodeURIComponent).join('/')}`, {
    method,
    headers: { authorization: `Basic ${btoa(`${username}:${password}`)}`, 'content-type': 'application/json' },
    body: body && JSON.stringify(body),
  });
  const text = await response.text();
  if (response.status === 404) return undefined;
  if (!response.ok) throw new Error(`${method} ${path.join('/')}: ${text}`);
  return text && JSON.parse(text);
}

/** Makes an object that is removed when the test ends, and gives its name. */
export async function make(path, body = {}) {
  await http('PUT', path, body);
  onTestFinished(() => http('DELETE', path));
  return path.at(-1);
}

export const queue = (settings = {}, name = unique()) => make(['queues', '/', name], settings);
export const exchange = (type = 'topic', name = unique('x')) => make(['exchanges', '/', name], { type });
export const ofType = (type, more = {}) => ({ durable: true, arguments: { 'x-queue-type': type, ...more } });
export const bind = (from, to, key, given = {}) =>
  http('POST', ['bindings', '/', 'e', from, 'q', to], { routing_key: key, arguments: given });

export const numbers = (count, from = 1) => Array.from({ length: count }, (_, index) => String(from + index));
export const fill = (name, lines, options = {}) => ok('spout', [name, '-'], { input: lines.join('\n'), ...options });
export const bodies = async (name, args = [], options = {}) =>
  (await ok('drain', [name, '-o', 'body', ...args], options)).lines;

export const jsonLines = (records) => records.map((record) => JSON.stringify(record)).join('\n');
export const restore = (name, records, options = {}) =>
  ok('spout', [name, '--input', 'json', '-'], { input: jsonLines(records), ...options });

/** The queue's messages, without the header fields that brokers fill in. */
export async function dump(name, options = {}) {
  return (await ok('drain', [name, '-o', 'json'], options)).lines.map((line) => {
    const { firstAcquirer: _, deliveryCount: __, durable, ...rest } = JSON.parse(line);
    return durable ? { durable, ...rest } : rest;
  });
}
