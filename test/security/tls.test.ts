import { once } from 'node:events';
import { createServer as createPlainServer } from 'node:net';
import { createServer } from 'node:tls';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { ServerConnection } from '../../src/amqp/server.js';
import { explainTlsError, tlsOptions } from '../../src/amqp/tls.js';
import { certificate, endpoint, failure, fixture, logIn, pem, serve, store, written } from './support.js';

const SERVER = { key: pem('server.key'), cert: pem('server.crt', 'middle.crt') };
const WRONG_NAME = { key: pem('wrong-name.key'), cert: pem('wrong-name.crt') };
const trustStore = store('ca.crt');
const speakAmqp = (socket) => new ServerConnection(socket, { containerId: 'server' }, {});

async function broker(options = {}, tls = { trustStore }) {
  const server = createServer({ ...SERVER, ...options }, speakAmqp);
  return { server, target: endpoint({ secure: true, port: await serve(server), tls }) };
}

const attempt = async (options, tls) => failure(logIn((await broker(options, tls)).target));

afterEach(() => vi.unstubAllEnvs());

test.each([
  ['trust.jks', 'store-secret'],
  ['trust.jks', ''],
  ['trust.p12', 'store-secret'],
  ['ca.crt', ''],
  ['middle.crt', ''],
  ['server.crt', ''],
])("the broker is trusted through %s with the password '%s'", async (name, password) => {
  expect(await attempt({}, { trustStore: store(name, password) })).toBe('no failure');
});

test('an untrusted certificate is refused, whatever the environment or ssl_verify_hostname says', async () => {
  vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
  expect(await attempt({}, {})).toMatch(/^security: .*is not trusted.*--ssl-ca/);
  const text = await attempt({}, { trustStore: store('stranger.crt'), verifyHostname: false });
  expect(text).toContain(
    `security: the broker's TLS certificate is not trusted by the trust store ${fixture('stranger.crt')}`,
  );
});

test('a certificate for another name is refused unless ssl_verify_hostname is off', async () => {
  expect(await attempt(WRONG_NAME)).toMatch(/^security: .*host name 127.0.0.1: it is for DNS:wrong.invalid/);
  expect(await attempt(WRONG_NAME, { trustStore, verifyHostname: false })).toBe('no failure');
});

test.each([
  [{ from: -9, to: -1 }, /^security: .*has expired/],
  [{ from: 1, to: 9 }, /^security: .*not yet valid/],
])('a certificate with the dates %j is refused', async (dates, reason) => {
  const cert = certificate([['CN', 'localhost']], dates);
  expect(await attempt({ cert, key: pem('rsa.key') }, { trustStore: written(cert) })).toMatch(reason);
});

test.each([
  ['localhost', 'localhost'],
  ['127.0.0.1', false],
])('for the host %s the server name sent is %s', async (host, servername) => {
  const { server, target } = await broker();
  const [[socket]] = await Promise.all([once(server, 'secureConnection'), logIn({ ...target, host })]);
  expect(socket.servername).toBe(servername);
});

test('an IPv6 address is checked against the certificate, and is not sent as a name', async () => {
  const { servername, checkServerIdentity } = await tlsOptions({ verifyHostname: true }, '[::1]');
  expect(servername).toBe('');
  expect(checkServerIdentity('', { subject: {}, subjectaltname: 'IP Address:0:0:0:0:0:0:0:1' })).toBeUndefined();
  expect(checkServerIdentity('', { subject: {}, subjectaltname: 'IP Address:0:0:0:0:0:0:0:2' })).toBeInstanceOf(Error);
});

describe.each(['TLSv1.2', 'TLSv1.3'])('a broker that needs a client certificate over %s', (maxVersion) => {
  const strict = { maxVersion, requestCert: true, ca: pem('ca.crt') };

  test.each([
    ['rsa', 'one'],
    ['ec', 'curve'],
  ])('gets the chain of the alias %s', async (alias, name) => {
    const { server, target } = await broker(strict, { trustStore, keyStore: store('keytool.jks'), alias });
    const seen = once(server, 'secureConnection').then(([socket]) => socket.getPeerCertificate().subject.CN);
    await logIn(target);
    expect(await seen).toBe(name);
  });

  test('causes a security error when we have none', async () => {
    expect(await attempt(strict)).toMatch(/^security: .*client certificate.*--ssl-certificate/);
  });

  test('causes a security error that names the store when it refuses ours', async () => {
    const text = await attempt(strict, { trustStore, keyStore: store('keytool.jks'), alias: 'stranger' });
    expect(text).toContain(`security: the broker refused the TLS client certificate in ${fixture('keytool.jks')}`);
  });

  test('has only lost the connection when it hangs up on a certificate that it took before', async () => {
    const { server, target } = await broker(strict, { trustStore, keyStore: store('openssl-ec.p12') });
    await logIn(target);
    server.off('secureConnection', speakAmqp).on('secureConnection', (socket) => socket.destroy());
    expect(await failure(logIn(target))).toMatch(/^connection: /);
  });
});

test('a broker that asked for no certificate and hangs up has only lost the connection', async () => {
  const port = await serve(createServer(SERVER, (socket) => socket.destroy()));
  expect(await failure(logIn(endpoint({ secure: true, port, tls: { trustStore } })))).toMatch(/^connection: /);
});

test.each([
  ['answers in AMQP', speakAmqp, /^connection: .*does not speak TLS on this port/],
  ['hangs up', (socket) => socket.resume().end(), /^connection: .*check that this port expects TLS/],
])('TLS to a plain port that %s is explained', async (_, behave, reason) => {
  const port = await serve(createPlainServer(behave));
  expect(await failure(logIn(endpoint({ secure: true, port })))).toMatch(reason);
});

test('errors that are not about TLS are left to others', () => {
  expect(explainTlsError(Object.assign(new Error('connect ECONNREFUSED'), { code: 'ECONNREFUSED' }))).toBeUndefined();
});
