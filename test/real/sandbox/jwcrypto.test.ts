import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { fixture, pem, written } from '../../security/support.js';
import { ok, run, unique } from '../../support/commands.js';

const script = fileURLToPath(new URL('jwcrypto_decrypt.py', import.meta.url));
const decrypt = (key, jwe) => run('/usr/bin/python3', [script, fixture(key)], { input: JSON.stringify(jwe) });

async function envelopeFor(recipients) {
  const queue = unique();
  const store = `--con-option=encryption_trust_store=${written(pem('rsa.crt', 'stranger.crt')).path}`;
  await ok('spout', [store, '--encrypt-for', recipients, '-P', 'pin:int=7', `${queue}; {create: always}`, 'grüß dich']);
  return JSON.parse((await ok('drain', ['-o', 'raw', `${queue}; {delete: always}`])).stdout);
}

test('jwcrypto decrypts our message for each recipient, and Proton reads what is inside', async () => {
  const jwe = await envelopeFor('CN=one, O=Acme;CN=two');
  for (const [index, key] of ['rsa.key', 'stranger.key'].entries()) {
    const { stdout, stderr } = await decrypt(key, jwe);
    expect(stderr).toBe('');
    const { kid } = jwe.recipients[index].header;
    expect(JSON.parse(stdout)).toMatchObject({ kid, properties: { pin: 7 }, body: 'grüß dich' });
  }
});

test('jwcrypto detects a changed byte, and cannot decrypt for a non-recipient', async () => {
  const jwe = await envelopeFor('CN=one, O=Acme');
  const changed = Buffer.from(jwe.ciphertext, 'base64url');
  changed[5] ^= 1;
  expect((await decrypt('rsa.key', jwe)).status).toBe(0);
  expect((await decrypt('rsa.key', { ...jwe, ciphertext: changed.toString('base64url') })).stderr).toMatch(
    /InvalidJWEData/,
  );
  expect((await decrypt('stranger.key', jwe)).stderr).toMatch(/InvalidJWEData/);
});
