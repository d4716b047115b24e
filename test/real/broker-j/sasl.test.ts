import { expect, test } from 'vitest';
import { create, roundTrip, storePath } from '../../security/broker-j.js';
import { run, unique } from '../../support/commands.js';

const { env } = process;
const plain = `127.0.0.1:${env.BROKER_J_PORT}`;
const anonymous = `127.0.0.1:${env.BROKER_J_ANONYMOUS_PORT}`;
const secure = (port) => ['-b', `amqps://localhost:${port}`, '--ssl-ca', storePath('trust.pem')];
const as = (username, password) => ({ env: { QPID_USERNAME: username, QPID_PASSWORD: password } });
const guest = as('guest', 'guest');

test.each([
  ['SCRAM-SHA-256', ['-b', plain]],
  ['SCRAM-SHA-1', ['-b', plain, '--sasl-mechanism', 'SCRAM-SHA-1']],
  ['CRAM-MD5', ['-b', plain, '--con-option', 'sasl_mechs=CRAM-MD5']],
  ['PLAIN', [...secure(env.BROKER_J_TLS_PORT), '--sasl-mechanism', 'PLAIN']],
])('%s lets the right password in, and no other', async (mechanism, args) => {
  expect(await roundTrip(args, guest)).toEqual(['hello', mechanism]);
  const { status, stderr } = await run('spout', [...args, '-r', 'amq.topic'], as('guest', 'mistaken'));
  expect(stderr).toContain(`authentication failed for user 'guest' (${mechanism})`);
  expect(status).toBe(4);
});

test('EXTERNAL is used with a client certificate, and ANONYMOUS with nothing', async () => {
  const certified = [...secure(env.BROKER_J_CLIENT_CERT_PORT), '--ssl-certificate', storePath('client.pem')];
  expect(await roundTrip(certified)).toEqual(['hello', 'EXTERNAL']);
  expect(await roundTrip(['-b', anonymous])).toEqual(['hello', 'ANONYMOUS']);
});

test.each([
  ['credentials on an anonymous port', ['-b', anonymous], guest, /offers ANONYMOUS, so it cannot check user 'guest'/],
  ['no credentials', ['-b', plain], {}, /offers .*SCRAM-SHA-256.* needs a user name and password/],
  ['PLAIN without TLS', ['-b', plain, '--sasl-mechanism', 'PLAIN'], guest, /not PLAIN.*amqps/],
])('%s is refused with what the broker offers', async (_, args, options, reason) => {
  const { status, stderr } = await run('spout', [...args, 'amq.topic'], options);
  expect(stderr).toMatch(reason);
  expect(status).toBe(4);
});

test.each([
  ['a comma and an equals sign in the name', 'a,b=c', 'p@ss, =/word', 'SCRAM-SHA-256'],
  ['a password that is not ASCII', 'user', 'pässwörd-密', 'CRAM-MD5'],
  ['a name that is not ASCII', 'jürgen', 'password', 'CRAM-MD5'],
])('a user with %s gets in', async (_, stem, password, mechanism) => {
  const name = unique(stem);
  await create(['user', 'plain', name], { type: 'managed', password });
  expect(await roundTrip(['-b', plain], as(name, password))).toEqual(['hello', mechanism]);
});
