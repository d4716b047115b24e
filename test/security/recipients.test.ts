import { generateKeyPairSync, X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { createEncryptor } from '../../src/security/encryption.js';
import { findRecipient } from '../../src/security/recipients.js';
import { certificate, failure, pem, store, written } from './support.js';

const pool = [
  pem('rsa.crt'),
  certificate([
    ['C', 'DE'],
    ['ST', 'Bayern'],
    ['O', 'Müller, Söhne + Co'],
    ['CN', 'a "b"'],
    ['E', 'x@acme.invalid'],
  ]),
  certificate([
    ['CN', 'one'],
    ['O', 'Acme'],
  ]),
  certificate([['1.2.3.4', 'odd']]),
].map((text) => new X509Certificate(text));

const find = (name) => findRecipient(name, pool, 'the store').map((found) => pool.indexOf(found));
const create = (recipients, trustStore) => createEncryptor({ recipients, unencryptedProperties: [], trustStore });

test.each([
  ['CN=one, O=Acme', 0],
  ['cn = ONE ,o=  acme ', 0],
  ['OID.2.5.4.3=one,2.5.4.10="Acme"', 0],
  ['CN=\\6f\\6ee,O=#130441636d65', 0],
  ['One@Acme.invalid', 0],
  ['one.acme.invalid', 0],
  ['EMAILADDRESS=x@acme.invalid, CN="a \\"b\\"", O="Müller, Söhne + Co", S=Bayern, C=DE', 1],
  ['E=x@acme.invalid,CN=a \\"b\\",O=M\\C3\\BCller\\, So\u0308hne \\+ Co,ST=Bayern,C=DE', 1],
  ['C = DE, ST = Bayern, O = "Müller, Söhne + Co", CN = a \\"b\\", emailAddress = x@acme.invalid', 1],
  ['O=Acme, CN=one', 2],
  ['1.2.3.4=odd', 3],
])('%s finds its certificate', (name, index) => {
  expect(find(name)).toEqual([index]);
});

test.each(['CN=one', 'one', 'CN=one+O=Acme', 'CN=one\\, O=Acme', 'CN=one, O=Acme, C=DE', 'acme.invalid', 'CN=one,'])(
  '%s finds none, and the error lists the subjects',
  (name) => {
    expect(() => find(name)).toThrow(/no certificate in the store .* 'CN=one, O=Acme'/);
  },
);

test('an unusable certificate is passed over when the recipient has a usable one', () => {
  const both = [{ from: -9, to: -1 }, {}].map((dates) => new X509Certificate(certificate([['CN', 'x']], dates)));
  expect(findRecipient('CN=x', both, 'the store')).toEqual([both[1]]);
});

const expired = certificate([['CN', 'x']], { from: -9, to: -1 });
const early = certificate([['CN', 'x']], { from: 1, to: 9 });
const smallKey = generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey.export({
  type: 'pkcs1',
  format: 'pem',
});

test.each([
  ['expired', 'CN=x', expired, /^security: .*'CN=x'.* expired on 2\d{3}-/],
  ['not yet valid', 'CN=x', early, /^security: .*is not valid until/],
  ['unusable twice over', 'CN=x', expired + early, /^security: .*expired on .*, and another is not valid until/],
  ['not RSA', 'CN=curve', pem('ec.crt'), /^security: .*type EC, not RSA/],
  ['too weak', 'CN=x', certificate([['CN', 'x']], { key: smallKey }), /^security: .*1024 bits/],
  ['unknown', 'CN=x', '', /^input: cannot encrypt for 'CN=x': no certificate in the encryption trust store/],
])('one recipient that is %s fails them all', async (_, name, content, reason) => {
  expect(await failure(create(['CN=two', name], written(pem('stranger.crt') + content)))).toMatch(reason);
});

test('encryption needs a recipient and a store', async () => {
  expect(await failure(create([' '], store('rsa.crt')))).toMatch(/^input: .*no recipient.*--encrypt-for/);
  expect(await failure(create(['CN=two'], undefined))).toMatch(/^input: .*encryption_trust_store=FILE/);
});
