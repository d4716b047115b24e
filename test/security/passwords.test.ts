import { createServer } from 'node:net';
import { describe, expect, test } from 'vitest';
import { run } from '../support/commands.js';
import { useSandbox } from '../support/sandbox.js';
import { fixture, serve, written } from './support.js';

const sandbox = useSandbox();

/** Either half is a leak, since a URL may be cut at any odd character between them. */
const [HEAD, TAIL] = ['Zq7x', 'Vk9w'];
const SECRET = HEAD + TAIL;
const LEAK = new RegExp(`${HEAD}|${TAIL}`, 'i');
const COMMANDS = { spout: ['amq.topic'], drain: ['amq.topic'], 'qpid-config': ['info'] };

/** A case is a list of arguments, with `env` for variables. `dead` is a place that hangs up at once. */
const withEnv = (env, args = []) => Object.assign(args, { env });
const java = (options, place = sandbox.url) => `amqp://u:${SECRET}@id/?brokerlist='tcp://${place}?${options}'`;
const jndi = (url) => written(`connectionfactory.prod = ${url}\n`).path;

/** These pass through each command's own code. */
const EVERYWHERE = {
  'a login that works': () => ['-b', `amqp://u:${SECRET}@${sandbox.url}`],
  'a lost connection': (dead) => ['-b', `u/${SECRET}@${dead}`],
  'a URL that does not parse': () => ['-b', `amqp://u:${SECRET}@[::1`],
  'an unknown option': () => [`--password=${SECRET}`],
  'a mistyped --broker': () => [`--brokr=amqp://u:${SECRET}@${sandbox.url}`],
  'a URL in place of a number': () => ['-t', `amqp://u:${SECRET}@${sandbox.url}`],
  'a URL that lost its -b': () => [`amqp://u:${SECRET}@${sandbox.url}`, 'extra'],
};

/** These meet only code that the commands share. */
const SHARED = {
  'a Java URL with stores': () => [
    '-b',
    java(`trust_store='${fixture('trust.jks')}'&trust_store_password='${SECRET}'`),
  ],
  'a wrong store password': () => [
    '-b',
    java(`ssl='true'&key_store='${fixture('keytool.p12')}'&key_store_password='${SECRET}'`),
  ],
  'an unclosed quote': () => ['-b', java(`key_store_password='${HEAD}'${TAIL}`)],
  'a mistyped URL option': () => ['-b', java(`trust_store_pasword='${SECRET}'`)],
  'a bad value in a Java URL': () => ['-b', java("retries='many'")],
  'a URL with no host': () => ['-b', `amqp://u:${SECRET}`],
  'an unknown scheme': () => ['-b', `amqq://u:${SECRET}@${sandbox.url}`],
  'a bad port': () => ['-b', `amqp:u/${SECRET}@tcp:127.0.0.1:port`],
  ...Object.fromEntries(
    [...'@/?#% :,'].map((odd) => [
      `a password with '${odd}'`,
      () => ['-b', `amqp://u:${HEAD}${odd}${TAIL}@${sandbox.url}`],
    ]),
  ),
  'an option map': (dead) => ['-b', dead, '--connection-options', `{username: u, password: ${SECRET}}`],
  'a broken option map': () => ['--connection-options', `{username: u, password: ${HEAD} ${TAIL}`],
  'an option with no equals sign': () => ['--con-option', `key_store_password:${SECRET}`],
  'a mistyped --con-option': () => [`--con-optoin=key_store_password=${SECRET}`],
  'an option that lost its flag': () => ['-c', `password=${SECRET}`],
  'a short flag glued to a URL': () => [`-Zamqp://u:${SECRET}@${sandbox.url}`],
  'a bad management URL': () => ['--management-url', `htp://u:${SECRET}@${sandbox.url}`],
  'a bad URL in the environment': () => withEnv({ QPID_BROKER: `u:${SECRET}@[` }),
  'a password in the environment': (dead) => withEnv({ QPID_USERNAME: 'u', QPID_PASSWORD: SECRET }, ['-b', dead]),
  'a password with no user': () => ['--password-file', written(SECRET).path],
  'a password file as a certificate': () => ['-b', `amqps://${sandbox.url}`, '--ssl-ca', written(SECRET).path],
  'a named connection': (dead) => ['--jndi', jndi(java('', dead)), '-b', '@prod'],
  'a broken named connection': () => ['--jndi', jndi(java("'")), '-b', '@prod'],
  'an unknown name': () => ['--jndi', jndi(java('')), '-b', '@prd'],
};

const OWN = {
  spout: SHARED,
  drain: {
    'a lost forward broker': (dead) => ['--forward', 'amq.topic', '--forward-broker', `u:${SECRET}@${dead}`],
    'a bad forward broker': () => ['--forward', 'amq.topic', '--forward-broker', `amqp://u:${SECRET}@[`],
    'a URL as the output form': () => ['-o', `u/${SECRET}@${sandbox.url}`],
    'a URL as the forward address': () => ['--forward', `amqp://u:${SECRET}@${sandbox.url}`],
  },
  'qpid-config': {
    'a management URL': (dead) => ['--management-url', `http://u:${SECRET}@${dead}`, '--json'],
    'both names of the broker flag': () => ['-a', `u/${SECRET}@${sandbox.url}`, '-b', `u/${SECRET}@${sandbox.url}`],
  },
};

async function expectNoLeak(command, makeArgs, last) {
  const args = makeArgs(`127.0.0.1:${await serve(createServer((socket) => socket.destroy()))}`);
  const { stdout, stderr } = await run(command, ['-v', ...args, ...last], { env: args.env });
  expect(stderr).toContain(`${command}: `);
  expect(stderr).not.toContain('unexpected error');
  expect(stdout + stderr).not.toMatch(LEAK);
}

describe.each(Object.keys(COMMANDS))('%s -v shows no password', (command) => {
  test.each(Object.entries({ ...EVERYWHERE, ...OWN[command] }))('for %s', (_, makeArgs) =>
    expectNoLeak(command, makeArgs, COMMANDS[command]),
  );
});

test.each([
  ['qpid-sandbox', [`--password=${SECRET}`]],
  ['qpid-sandbox', ['--port', `u:${SECRET}@host`]],
  ['drain', [`amqp://u:${SECRET}@host`]],
  ['spout', [`u/${SECRET}@host:5672`]],
])('%s shows no password for the stray arguments %j', (command, args) => expectNoLeak(command, () => args, []));
