import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { create, storeOption, storePath } from '../../security/broker-j.js';
import { ok, run, unique } from '../../support/commands.js';

const CLIENT = 'CN=client, O=Acme';
const remote = (name) => ['--con-option', `encryption_remote_trust_store=$certificates/${name}`];
const keys = (name) => storeOption('encryption_key_store', name);

test("the broker selects on a readable property, and each recipient decrypts with keytool's store", async () => {
  const queue = unique();
  await ok('spout', [
    ...storeOption('encryption_trust_store', 'recipients.jks'),
    ...['-P', 'x-qpid-encrypt=true', '-P', `x-qpid-encrypt-recipients=${CLIENT};CN=stranger, O=Acme`],
    ...['-P', 'x-qpid-unencrypted-properties=region', '-P', 'region=eu', '-P', 'pin:short=1234'],
    ...[`${queue}; {create: always}`, 'top secret'],
  ]);
  expect((await ok('drain', ['--browse', '--selector', 'pin = 1234', queue])).lines).toEqual([]);
  for (const store of ['client.jks', 'stranger.p12']) {
    const { stdout } = await ok('drain', [
      ...keys(store),
      '--browse',
      '--selector',
      "region = 'eu'",
      '-o',
      'json',
      queue,
    ]);
    expect(JSON.parse(stdout)).toMatchObject({
      body: 'top secret',
      properties: { region: 'eu', pin: 1234 },
      types: { '/properties/pin': 'short' },
    });
  }
  const { stdout, stderr } = await ok('drain', [...keys('server.p12'), '-o', 'body', `${queue}; {delete: always}`]);
  expect(JSON.parse(stdout).recipients).toHaveLength(2);
  expect(stderr).toMatch(/encrypted for other recipients/);
});

test("recipients' certificates can come from the broker's trust store", async () => {
  const [queue, name] = [unique(), unique('store')];
  const der = new X509Certificate(readFileSync(storePath('client.crt'))).raw.toString('base64');
  await create(['truststore', name], { type: 'ManagedCertificateStore', storedCertificates: [der] });
  await ok('spout', [...remote(name), '--encrypt-for', CLIENT, `${queue}; {create: always}`, 'top secret']);
  expect((await ok('drain', ['--browse', queue])).stdout).toContain('ciphertext');
  const { lines } = await ok('drain', [...keys('client.p12'), '-o', 'body', `${queue}; {delete: always}`]);
  expect(lines).toEqual(['top secret']);
});

test.each([
  ['absent', /no trust store named absent/],
  ['recipients', /ManagedCertificateStore.*encryption_trust_store/],
])('nothing is sent when the remote trust store %s cannot be had', async (name, reason) => {
  const queue = unique();
  await ok('qpid-config', ['add', 'queue', queue]);
  const { status, stderr } = await run('spout', [...remote(name), '--encrypt-for', CLIENT, queue, 'top secret']);
  expect(stderr).toMatch(reason);
  expect(status).toBe(1);
  expect((await ok('drain', [`${queue}; {delete: always}`])).lines).toEqual([]);
});
