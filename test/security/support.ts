import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import forge from 'node-forge';
import { onTestFinished } from 'vitest';
import { ClientConnection } from '../../src/amqp/client.js';
import { scratch } from '../support/commands.js';

export const STORE_PASSWORD = 'store-secret';
const DAY_MS = 86_400_000;

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
export const pem = (...names) => names.map((name) => readFileSync(fixture(name), 'utf8')).join('');
export const store = (name, password = STORE_PASSWORD) => ({ path: fixture(name), password });

/** A store file with this content, removed when the test ends. */
export function written(content, password = undefined) {
  const path = join(scratch(), 'store');
  writeFileSync(path, content);
  return { path, password };
}

/** A self-signed PEM certificate. The subject's parts come in DER order, and the dates are days from now. */
export function certificate(subject, { from = -1, to = 1, key = pem('rsa.key'), extensions = [] } = {}) {
  const privateKey = forge.pki.privateKeyFromPem(key);
  const made = forge.pki.createCertificate();
  const attributes = subject.map(([name, value]) => ({
    [/^\d/.test(name) ? 'type' : 'shortName']: name,
    value,
    valueTagClass: forge.asn1.Type.UTF8,
  }));
  made.publicKey = forge.pki.setRsaPublicKey(privateKey.n, privateKey.e);
  made.serialNumber = '01';
  made.validity = { notBefore: new Date(Date.now() + from * DAY_MS), notAfter: new Date(Date.now() + to * DAY_MS) };
  made.setSubject(attributes);
  made.setIssuer(attributes);
  made.setExtensions(extensions);
  made.sign(privateKey, forge.md.sha256.create());
  return forge.pki.certificateToPem(made);
}

export function endpoint({ tls = {}, ...rest } = {}) {
  const defaults = { host: '127.0.0.1', secure: false, connectTimeoutMs: 0, heartbeatMs: 0, noDelay: true };
  return { ...defaults, ...rest, tls: { verifyHostname: true, ...tls } };
}

/** Opens and closes a connection, and gives the SASL mechanism that it used. */
export async function logIn(target) {
  const connection = await ClientConnection.open(target, { containerId: 'test', hostname: 'localhost' });
  await connection.close();
  return connection.mechanism;
}

/** Listens on a free loopback port until the test ends. */
export async function serve(server) {
  server.on('connection', (socket) => {
    socket.on('error', () => {});
    server.once('done', () => socket.destroy());
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    server.emit('done');
    server.close();
  });
  return server.address().port;
}

/** The error that a promise must reject with, as `kind: message`. */
export function failure(promise) {
  return promise.then(
    () => 'no failure',
    (error) => `${error.kind}: ${error.message}`,
  );
}
