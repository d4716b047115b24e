// The core of the Service Bus dialect. test/real/service-bus has the rest, and the official SDK's verdict on the simulator.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { resolveConnection } from '../../src/connection/resolve.js';
import { redact } from '../../src/connection/url.js';
import { connect } from '../../src/index.js';
import { browse } from '../qpid-config/browse/harness.js';
import { run, scratch } from '../support/commands.js';
import { contents, deadLetter, everyNth, numbered, simulate } from './support.js';

const KEY = 'c2VjcmV0+/c2VjcmV0=';
const LOGIN = `SharedAccessKeyName=app;SharedAccessKey=${KEY}`;
const DEAD = 'q/$DeadLetterQueue';

describe('connection strings', () => {
  test.each([
    [
      `Endpoint=sb://ns.invalid/;${LOGIN}`,
      { port: 5671, secure: true, username: 'app', password: KEY },
      'https://ns.invalid:443',
    ],
    [
      ` ${LOGIN} ; endpoint = sb://ns.invalid;EntityPath=q;`,
      { namespace: { entityPath: 'q' } },
      'https://ns.invalid:443',
    ],
    [`sb://localhost;${LOGIN};UseDevelopmentEmulator=true`, { port: 5672, secure: false }, 'http://localhost:5300'],
    [`sb://[::1]:7000;${LOGIN};UseDevelopmentEmulator=True`, { host: '::1', port: 7000 }, 'http://[::1]:7000'],
    [
      `Endpoint=sb://ns.invalid;${LOGIN};TransportType=AmqpWebSockets`,
      { port: 443, secure: true, webSocketPath: '/$servicebus/websocket', webSocketProtocol: 'AMQPWSB10' },
      'https://ns.invalid:443',
    ],
  ])('%s is read', async (broker, expected, managementUrl) => {
    const { endpoints, dialect, printedUrl } = await resolveConnection({ broker }, {});
    expect(endpoints).toMatchObject([{ mechanisms: ['ANONYMOUS'], ...expected }]);
    expect([dialect, endpoints[0].namespace.managementUrl]).toEqual(['service-bus', managementUrl]);
    expect(printedUrl + redact(broker)).not.toContain('c2Vj');
  });

  test.each([
    ['sb://ns.invalid', 'needs SharedAccessKeyName and SharedAccessKey, or'],
    [LOGIN, 'Endpoint must be sb://HOST'],
    [`Endpoint=sb://ns.invalid/${LOGIN}`, 'Endpoint must be sb://HOST'],
    [`"Endpoint=sb://ns.invalid;${LOGIN}"`, 'part 1 must be NAME=VALUE'],
    [`Endpoint=sb://ns.invalid;SharedAccessKeyName=app;${KEY}`, 'part 3 must be NAME=VALUE'],
    [`Endpoint=sb://ns.invalid;SharedAccessKey=${KEY}`, 'SharedAccessKeyName is missing'],
    [`Endpoint=sb://ns.invalid;${LOGIN};${LOGIN}`, 'SharedAccessKeyName is given twice'],
    [`Endpoint=sb://ns.invalid;SharedAccessSignature=${KEY}`, 'SharedAccessSignature must have the form'],
    [`Endpoint=sb://ns.invalid;${LOGIN};UseDevelopmentEmulator=${KEY}`, 'must be true or false'],
  ])('%s is refused, and its key is not shown', async (broker, complaint) => {
    const { status, stderr } = await run('qpid-config', ['explain', '-v', '-b', broker]);
    expect([status, stderr]).toEqual([2, expect.stringContaining(complaint)]);
    expect(stderr).not.toContain('c2Vj');
  });

  test('one that is given as the address is not quoted back', async () => {
    const { status, stderr } = await run('qpid-config', [
      'explain',
      '--dialect',
      'azure',
      `Endpoint=sb://ns.invalid/;${LOGIN}`,
    ]);
    expect([status, stderr.includes('give it with -b'), stderr.includes('c2Vj')]).toEqual([2, true, false]);
  });
});

test.each([
  ['t/Subscriptions/s', 't/Subscriptions/s'],
  ['t; {link: {name: s, durable: true}}', 't/Subscriptions/s'],
  ['t/$DeadLetterQueue; {link: {name: s, durable: true}}', 't/Subscriptions/s/$DeadLetterQueue'],
  ['a/b/$deadletterqueue', 'a/b/$deadletterqueue'],
])('%s is the entity %s', async (address, path) => {
  const { stdout } = await run('qpid-config', ['explain', '--dialect', 'service-bus', address]);
  expect(stdout).toContain(`attach a peek-lock receiver to '${path}',`);
});

test('messages are sent, browsed by pages, searched and drained, and those that are left are untouched', async () => {
  const { q, ok, send } = await simulate();
  const bodies = numbered(260);
  await send('q', bodies);
  expect((await ok('drain', 'q', '--browse', '-o', 'body')).lines).toEqual(bodies);
  const [ref] = (await ok('drain', 'q', '--browse', '--grep', '^260$', '-p', '%(M.ref)s')).lines;
  expect((await ok('drain', 'q', '--pick', ref, '-o', 'body')).lines).toEqual([bodies.pop()]);
  expect((await ok('drain', 'q', '-c', '2', '-o', 'body')).lines).toEqual(bodies.splice(0, 2));
  expect(contents(q)).toEqual(bodies);
  expect([(await ok('drain', 'q', '-o', 'body')).lines, contents(q)]).toEqual([bodies, []]);
});

test('a drain waits for what a slow service holds, but not for what is scheduled', async () => {
  const { service, q, ok, send } = await simulate();
  await send('q', ['later'], '--delay', '1h');
  await send('q', ['now']);
  service.deliveryMs = 80;
  expect((await ok('drain', 'q', '-o', 'body')).lines).toEqual(['now']);
  service.advance(3_600_000);
  expect([...q.available()]).toHaveLength(1);
});

test('a message whose settlement is refused does not count, and is reported', async () => {
  const { service, q, run, send } = await simulate();
  await send('q', ['a', 'b']);
  service.throttles = (operation) =>
    void (operation === 'settle' && service.skippedMs === 0 && service.advance(61_000));
  const { status, lines, stderr } = await run('drain', 'q', '-c', '1', '-o', 'body');
  expect([status, lines, contents(q)]).toEqual([1, ['a', 'a'], ['b']]);
  expect(stderr).toContain('the lock on message 1 of q was lost');
});

test('sessions are taken by name, or all in turn', async () => {
  const { q, ok, send } = await simulate({ RequiresSession: 'true' });
  for (const name of ['a1', 'b1', 'c1', 'a2', 'b2']) await send('q', [name], '--session', name[0]);
  expect((await ok('drain', 'q', '--session', 'c', '-o', 'body')).lines).toEqual(['c1']);
  expect((await ok('drain', 'q', '--grep', '[ab]1|b2', '-o', 'body')).lines).toEqual(['a1', 'b1', 'b2']);
  expect([contents(q), q.sessions.size]).toEqual([['a2'], 0]);
});

test('dead letters are counted, and go back to their queue without their marks', async () => {
  const { q, ok, send } = await simulate();
  await send('q', ['a']);
  deadLetter(q, [...q.messages][0]);
  const [pretty, folder] = [[DEAD, '--browse', '-o', 'pretty'], scratch()];
  const { stdout } = await ok('drain', ...pretty);
  expect(stdout).toMatch(/origin +q\n +reason +bad\n/);
  expect((await ok('drain', ...pretty, '--exec', 'cat')).stdout).toBe(stdout);
  await ok('drain', ...pretty, '--save', folder);
  expect(readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'))).toEqual([stdout]);
  expect(JSON.parse((await ok('qpid-config', 'stat', '--json')).stdout)).toMatchObject([
    { messages: 0, deadLetters: 1 },
  ]);
  expect((await ok('drain', DEAD, '--forward-to-origin')).stderr).toBe('');
  expect((await ok('drain', 'q', '-o', 'json')).stdout).toMatch(/"properties":\{"spout-id":"[^"]*"\},"body":"a"/);
  expect(contents(q.deadLetters)).toEqual([]);
});

test('throttling of every kind of operation is waited out', async () => {
  const { service, ok, send } = await simulate();
  service.throttles = everyNth(9);
  await ok('qpid-config', 'add', 'queue', 'r');
  expect((await send('r', numbered(10))).stderr).toContain('the service is throttling');
  expect((await ok('drain', 'r', '-o', 'body')).lines.sort((a, b) => a - b)).toEqual(numbered(10));
  expect(contents(service.find('r'))).toEqual([]);
  expect(Object.keys(service.throttles.counts).sort()).toEqual([
    'attach',
    'http',
    'request',
    'send',
    'settle',
    'token',
  ]);
});

test.each([
  ['drain', ['q', '--selector', 'a = 1'], 'does not support selectors'],
  ['drain', ['q', '--tx', '5'], 'does not support transactions'],
  ['drain', ['q', '--session', 'a'], 'which has no sessions'],
  ['drain', ['r'], 'Queue r does not exist'],
  ['spout', [DEAD], 'sending to a dead-letter queue'],
  ['spout', ['q/Subscriptions/s'], 'sending to one subscription'],
  ['qpid-config', ['del', 'queue', 'q'], 'queue not empty'],
  ['qpid-config', ['add', 'queue', 'r', '--argument', 'Colour=red'], "the argument 'Colour'"],
])('%s %j is refused before anything moves', async (command, args, complaint) => {
  const { q, run, send } = await simulate();
  await send('q', ['a']);
  expect(await run(command, ...args)).toMatchObject({ status: 1, stderr: expect.stringContaining(complaint) });
  expect(contents(q)).toEqual(['a']);
});

test.each([
  ['drain', ['q/']],
  ['drain', ['q/DeadLetterQueue']],
  ['drain', ['q/$DeadLetter']],
  ['spout', ['q/Subscriptions/s/']],
  ['qpid-config', ['purge', 'q/']],
  ['qpid-config', ['del', 'queue', 'q/', '--force']],
])('%s %j does not take a slip in a path for the queue itself', async (command, args) => {
  const { q, run, send } = await simulate();
  await send('q', ['a']);
  expect(await run(command, ...args)).toMatchObject({ status: 2, stderr: expect.stringContaining('is not the path') });
  expect(contents(q)).toEqual(['a']);
});

test('a wrong key is a security failure, and neither it nor a token is shown', async () => {
  const { service, run } = await simulate();
  const broker = `${service.endpoint};SharedAccessKeyName=limited;SharedAccessKey=${KEY}`;
  for (const [command, ...args] of [
    ['spout', 'q'],
    ['qpid-config', 'queues'],
  ]) {
    const { status, stderr } = await run(command, ...args, '-v', '-b', broker);
    expect([status, stderr]).toEqual([4, expect.stringContaining('InvalidSignature')]);
    expect(stderr).not.toMatch(/c2Vj|sig=/);
  }
});

test('the library takes a session, and follows every session as it comes', async () => {
  const { service, q } = await simulate({ RequiresSession: 'true' });
  const connection = await connect(service.connectionString());
  onTestFinished(() => connection.close());
  const sender = await connection.sender('q');
  const read = async (options) => {
    const bodies = [];
    for await (const { body } of await connection.receiver('q', options)) bodies.push(body);
    return bodies;
  };
  for (const groupId of ['a', 'b']) await sender.send({ body: groupId, groupId });
  expect(await read({ session: 'b' })).toEqual(['b']);
  const following = read({ timeout: Infinity, count: 2 });
  await service.until(() => q.messages.size === 0 && q.sessions.size === 0);
  await sender.send({ body: 'c', groupId: 'c' });
  expect(await following).toEqual(['a', 'c']);
});

test('browse lists dead letters, and returns one by a command line that hides the key', async () => {
  const { service, q, send } = await simulate();
  await send('q', ['a', 'b']);
  for (const message of q.messages) deadLetter(q, message);
  const broker = service.connectionString();
  const { press, see, text } = await browse(undefined, { flags: { broker } });
  await see(/q\/\$DeadLetterQueue +2/);
  await press('j', 'ENTER', 'j', 'o');
  await see('Send 1 message back to q?');
  expect(text(300)).toContain('SharedAccessKey=****');
  await press('y');
  await see('Sent 1 message back to q.');
  expect([contents(q), contents(q.deadLetters)]).toEqual([['b'], ['a']]);
});
