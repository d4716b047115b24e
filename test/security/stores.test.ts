import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readIdentity } from '../../src/security/identity.js';
import { subjectOf } from '../../src/security/names.js';
import { certificate, failure, fixture, pem, STORE_PASSWORD, store, written } from './support.js';

const RSA = ['CN=one, O=Acme', 'CN=Middle CA'];
const EC = ['CN=curve', 'CN=Middle CA'];
const UNICODE = 'pässwörd-密';
const bundle = pem('middle.crt', 'rsa.key', 'rsa.crt');
const rsaKey = createPrivateKey(pem('rsa.key'));
const locked = (type, format = 'pem') => rsaKey.export({ type, format, cipher: 'aes-256-cbc', passphrase: UNICODE });

async function chain(keyStore, more = {}) {
  const identity = await readIdentity({ keyStore, ...more }, [new X509Certificate(pem('ca.crt'))]);
  expect(identity.chain[0].checkPrivateKey(identity.key)).toBe(true);
  return identity.chain.map(subjectOf);
}

test.each([
  ['openssl-rsa.p12', RSA],
  ['openssl-ec.p12', EC],
  ['openssl-legacy.p12', RSA],
  ['openssl-rc2-key.p12', EC],
  ['keytool-legacy.p12', EC],
  ['openssl-no-password.p12', EC, ''],
  ['openssl-unicode.p12', EC, UNICODE],
  ['openssl-unicode-legacy.p12', EC, UNICODE],
])('%s gives its key and its chain', async (name, subjects, password = STORE_PASSWORD) => {
  expect(await chain(store(name, password))).toEqual(subjects);
});

test.each(['keytool.jks', 'keytool.p12'])('an alias picks a key of %s, in any case', async (name) => {
  expect(await chain(store(name), { alias: 'RSA' })).toEqual(RSA);
  expect(await chain(store(name), { alias: 'ec' })).toEqual(EC);
  expect(await chain(store(name), { alias: 'stranger' })).toEqual(['CN=two']);
  expect(await failure(chain(store(name), { alias: 'nope' }))).toMatch(/^input: .*no key .*'nope'; its keys are .*rsa/);
});

test('with no alias, a key from a trusted issuer goes before a stranger', async () => {
  expect(await chain(written(pem('stranger.key', 'stranger.crt') + bundle))).toEqual(RSA);
});

test('a renewed certificate goes before the expired one for the same key', async () => {
  const both = certificate([['CN', 'old']], { from: -9, to: -1 }) + certificate([['CN', 'new']]);
  expect(await chain(written(both + pem('rsa.key')))).toEqual(['CN=new']);
});

test.each([
  ['CRLF and a byte-order mark', `\ufeff${bundle.replaceAll('\n', '\r\n')}`],
  ['CR alone', bundle.replaceAll('\n', '\r')],
  ['UTF-16', Buffer.from(`\ufeff${bundle}`, 'utf16le')],
  ['indents and blank lines', bundle.replaceAll('\n', ' \n\n    ')],
  ['no line ends', bundle.replaceAll('\n', '')],
  ['line ends spelled out', bundle.replaceAll('\n', '\\n')],
  ['comments in a code page', Buffer.from(`subject=Müller\n${bundle}`, 'latin1')],
  ['an encrypted PKCS#8 key', pem('rsa.crt', 'middle.crt') + locked('pkcs8')],
  ['an encrypted PKCS#1 key', (pem('rsa.crt', 'middle.crt') + locked('pkcs1')).replaceAll('\n', '\r\n')],
])('PEM is read with %s', async (_, content) => {
  expect(await chain(written(content, UNICODE))).toEqual(RSA);
});

test('a certificate and its key may be DER files', async () => {
  const der = written(new X509Certificate(pem('rsa.crt')).raw);
  for (const key of [rsaKey.export({ type: 'pkcs1', format: 'der' }), locked('pkcs8', 'der')]) {
    expect(await chain(der, { keyFile: written(key, UNICODE) })).toEqual([RSA[0]]);
  }
});

test('a store that was replaced is read again', async () => {
  const file = written(bundle);
  expect(await chain(file)).toEqual(RSA);
  writeFileSync(file.path, pem('ec.key', 'ec.crt', 'middle.crt'));
  expect(await chain(file)).toEqual(EC);
});

test.each([
  ['JKS', () => readFileSync(fixture('keytool.jks'))],
  ['PKCS#12', () => readFileSync(fixture('keytool.p12'))],
  ['legacy PKCS#12', () => readFileSync(fixture('openssl-legacy.p12'))],
  ['PEM', () => pem('rsa.crt') + locked('pkcs8')],
  ['traditional PEM', () => pem('rsa.crt') + locked('pkcs1')],
])('a wrong or missing password for %s names the file and the option', async (_, content) => {
  const { path } = written(content());
  const wrong = await failure(chain({ path, password: 'hunter2' }));
  expect(wrong).toMatch(/^security: .*the password is wrong; check key_store_password$/);
  expect(wrong).toContain(path);
  expect(wrong).not.toContain('hunter2');
  expect(await failure(chain({ path }))).toMatch(/^security: .*needs a password; give it as key_store_password$/);
});

test.each([
  ['', /it is empty/],
  ['hello', /not a JKS, PKCS#12, PEM or DER file/],
  [pem('rsa.crt'), /holds no private key.*--ssl-key/],
  [pem('rsa.key'), /holds no certificate/],
  [pem('rsa.crt', 'ec.key'), /fits no certificate/],
  [`\n${pem('rsa.crt').slice(0, 300)}`, /CERTIFICATE on line 2 has no END line/],
  [pem('rsa.crt').replace(/\n.*\n/, '\n'), /CERTIFICATE on line 1 is damaged/],
  [pem('rsa.crt').replaceAll('CERTIFICATE', 'CERTIFICATE REQUEST'), /holds a CERTIFICATE REQUEST/],
  [readFileSync(fixture('keytool.jceks')), /JCEKS is not supported.*keytool/],
  [readFileSync(fixture('keytool.jks')).subarray(0, 900), /cut short/],
  [readFileSync(fixture('keytool.p12')).subarray(0, 900), /cut short/],
])('unusable file %# is an input error that names it and the fault', async (content, fault) => {
  const file = written(content, STORE_PASSWORD);
  const text = await failure(chain(file));
  expect(text).toMatch(/^input: /);
  expect(text).toContain(file.path);
  expect(text).toMatch(fault);
});

test('a missing file, and an alias with no store, are input errors', async () => {
  expect(await failure(chain(store('absent')))).toMatch(/^input: cannot read the key store .*absent: there is no such/);
  expect(await failure(chain(undefined, { alias: 'rsa' }))).toMatch(/^input: .*add key_store/);
});
