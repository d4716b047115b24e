import { describe, expect, test } from 'vitest';
import { roundTrip, storeOption, storePath } from '../../security/broker-j.js';
import { ok, run } from '../../support/commands.js';

const { env } = process;
const at = (port) => ['-b', `amqps://guest:guest@localhost:${port}`];
const trusting = (name) => ['--ssl-ca', storePath(name)];
const mutual = [...at(env.BROKER_J_CLIENT_CERT_PORT), ...trusting('trust.pem')];

test.each(['jks', 'p12'])("mutual TLS works from a Java URL with keytool's %s stores", async (type) => {
  const options = Object.entries({
    ssl: true,
    trust_store: storePath(`trust.${type}`),
    trust_store_password: env.BROKER_J_STORE_PASSWORD,
    key_store: storePath(`both.${type}`),
    key_store_password: env.BROKER_J_STORE_PASSWORD,
    ssl_cert_alias: 'client',
  }).map(([name, value]) => `${name}='${value}'`);
  const url = `amqp://guest:guest@/default?brokerlist='tcp://localhost:${env.BROKER_J_CLIENT_CERT_PORT}?${options.join('&')}'`;
  expect(await roundTrip(['-b', url])).toEqual(['hello', 'EXTERNAL']);
});

test('mutual TLS works with PEM files', async () => {
  const files = ['--ssl-certificate', storePath('client.crt'), '--ssl-key', storePath('client.key')];
  expect(await roundTrip([...mutual, ...files])).toEqual(['hello', 'EXTERNAL']);
});

test.each([
  ['an untrusted broker', at(env.BROKER_J_TLS_PORT), 4, /not trusted.*--ssl-ca/],
  ['another issuer', [...at(env.BROKER_J_TLS_PORT), ...trusting('stranger.crt')], 4, /trust store .*stranger.crt/],
  ['a wrong name', [...at(env.BROKER_J_WRONG_NAME_PORT), ...trusting('trust.pem')], 4, /it is for DNS:wrong.invalid/],
  ['no client certificate', mutual, 4, /requires a TLS client certificate/],
  ["a stranger's certificate", [...mutual, ...storeOption('key_store', 'stranger.jks')], 4, /refused .*stranger.jks/],
  ['a plain port', at(env.BROKER_J_PORT), 3, /does not speak TLS on this port/],
])('%s fails with its reason', async (_, args, code, reason) => {
  const { status, stderr } = await run('spout', [...args, 'amq.topic'], { env: { NODE_TLS_REJECT_UNAUTHORIZED: '0' } });
  expect(stderr).toMatch(reason);
  expect(status).toBe(code);
});

test('ssl_verify_hostname=false lets a wrong name pass, but not a wrong issuer', async () => {
  const lax = [...at(env.BROKER_J_WRONG_NAME_PORT), '--con-option', 'ssl_verify_hostname=false', 'amq.topic'];
  expect((await run('spout', [...lax, ...trusting('trust.pem')])).status).toBe(0);
  expect((await run('spout', [...lax, ...trusting('stranger.crt')])).status).toBe(4);
});

describe('HTTPS management', () => {
  const exchanges = (url, ...more) => ['exchanges', '--management-url', url, ...more];

  test('works with a trust store', async () => {
    const args = exchanges(env.BROKER_J_HTTPS_URL, ...storeOption('trust_store', 'trust.jks'));
    expect((await ok('qpid-config', args)).stdout).toContain('amq.topic');
  });

  test('refuses an untrusted certificate', async () => {
    const args = exchanges(env.BROKER_J_HTTPS_URL, ...trusting('stranger.crt'));
    const { status, stderr } = await run('qpid-config', args, { env: { NODE_TLS_REJECT_UNAUTHORIZED: '0' } });
    expect(stderr).toMatch(/not trusted by the trust store .*stranger.crt/);
    expect(status).toBe(4);
  });

  // The handshake fails before any HTTP is spoken, so an AMQP port serves.
  test('refuses a certificate for another name', async () => {
    const url = `https://localhost:${env.BROKER_J_WRONG_NAME_PORT}`;
    const { status, stderr } = await run('qpid-config', exchanges(url, ...trusting('trust.pem')));
    expect(stderr).toMatch(/it is for DNS:wrong.invalid/);
    expect(status).toBe(4);
  });
});
