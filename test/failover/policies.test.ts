import { once } from 'node:events';
import rhea from 'rhea';
import { expect, test } from 'vitest';
import { ACCEPTED } from '../../src/amqp/outcomes.js';
import { asInput, numbers, SIGNALS } from '../faults/numbers.js';
import { run, start } from '../support/commands.js';
import { startMock } from '../support/mock-broker.js';
import { closedPlace, serve, startProxy } from '../support/proxy.js';

const javaUrl = (brokers: string[], options = '') =>
  `amqp://guest:guest@client/?brokerlist='${brokers.map((broker) => `tcp://${broker}`).join(';')}'${options}`;
const spout = (url: string, ...flags: string[]) =>
  run('spout', ['-b', url, ...flags, 'q', '-'], { input: asInput(numbers(5)) });
const failsOnce = (properties = {}) =>
  startMock({ properties, judge: (count) => (count === 1 ? 'hang up' : count <= 5 ? undefined : ACCEPTED) });

/** Servers that hang up at once, and the order and times in which they were called. */
async function refusers(...names: string[]) {
  const calls = { order: '', times: [] };
  const refuser = (name) =>
    serve((socket) => {
      calls.order += name;
      calls.times.push(performance.now());
      socket.destroy();
    });
  return { calls, places: (await Promise.all(names.map(refuser))).map(({ place }) => place) };
}

test.each([
  ['', 'aabb'],
  ["&failover='singlebroker'", 'aa'],
  ["&failover='nofailover'", 'a'],
  ["&failover='roundrobin?cyclecount='2''", 'aabbaabb'],
  ["&failover='failover_exchange'", 'aabb'],
])('a Java URL with "%s" tries %s', async (options, order) => {
  const { calls, places } = await refusers('a', 'b');
  expect((await spout(javaUrl(places, options))).status).toBe(3);
  expect(calls.order).toBe(order);
});

test.each([
  [[], 'ab'],
  [['-l', '2', '--reconnect-interval', '0.01'], 'ababab'],
  [['--connection-options', '{reconnect_limit: 0}'], 'ab'],
  [['--broker-option', 'retries=2'], 'aaabbb'],
  [['--connection-options', '{reconnect: false, retries: 2}'], 'ab'],
])('a plain list with %j tries %s', async (flags, order) => {
  const { calls, places } = await refusers('a', 'b');
  expect((await spout(places.join(), ...flags)).status).toBe(3);
  expect(calls.order).toBe(order);
});

test.each([
  ['connectdelay', (place) => [javaUrl([`${place}?retries='2'&connectdelay='150'`])]],
  ['--reconnect-interval', (place) => [place, '-l', '2', '--reconnect-interval', '0.15']],
])('%s keeps the attempts apart', async (_option, argumentsFor) => {
  const { calls, places } = await refusers('a');
  const [url, ...flags] = argumentsFor(places[0]);
  await spout(url, ...flags);
  expect(calls.order).toBe('aaa');
  expect(calls.times[2] - calls.times[0]).toBeGreaterThan(290);
});

test('reconnect_timeout ends the attempts, even one that gets no answer', async () => {
  const mute = await serve(() => {});
  const result = await spout(mute.place, '--connection-options', '{reconnect_timeout: 0.3, connecttimeout: 0}');
  expect(result).toMatchObject({ status: 3, stderr: expect.stringContaining('no answer') });
});

test('when every broker fails, each is listed with its reason', async () => {
  const [closed, mute] = [await closedPlace(), await serve(() => {})];
  const old = await serve((socket) => socket.end('AMQP\x00\x00\x09\x01'));
  const result = await spout(javaUrl([closed, `${mute.place}?connecttimeout='100'`, old.place]));
  expect(result.status).toBe(3);
  expect(result.stderr).toContain(`${closed}: connection refused`);
  expect(result.stderr).toContain(`${mute.place}: no answer within 100 ms`);
  expect(result.stderr).toMatch(new RegExp(`${old.port}: .*0-9-1`));
});

test.each([
  ['roundrobin', 0, 0, 5],
  ['singlebroker', 0, 5, 0],
  ['nofailover', 3, 0, 0],
])('after a loss, %s exits %i with %i messages on the first broker and %i on the second', async (method, ...want) => {
  const [first, second] = [await failsOnce(), await startMock()];
  const { status } = await spout(javaUrl([first.place, second.place], `&failover='${method}'`));
  expect([status, first.accepted.length, second.accepted.length]).toEqual(want);
});

test.each([
  ['failover_exchange', 5, 0],
  ['roundrobin', 0, 5],
])('%s sends %i messages to the server that the broker offers, and %i to the next listed', async (method, ...want) => {
  const [offered, listed] = [await startMock(), await startMock()];
  const list = [{ 'network-host': '127.0.0.1', port: offered.port, scheme: 'amqp', hostname: 'backup' }];
  const first = await failsOnce({ 'failover-server-list': list });
  expect((await spout(javaUrl([first.place, listed.place], `&failover='${method}'`))).status).toBe(0);
  expect([offered.accepted.length, listed.accepted.length]).toEqual(want);
});

test('wrong credentials are tried once, and on no other broker', async () => {
  const container = rhea.create_container();
  let tries = 0;
  container.sasl_server_mechanisms.enable_plain(() => ++tries < 0);
  for (const event of ['disconnected', 'connection_error', 'error']) container.on(event, () => {});
  const strict = await serve((socket) => container.create_connection({} as never).accept(socket));
  const other = await startMock();
  const result = await spout(javaUrl([`${strict.place}?retries='5'`, other.place]), '-r');
  expect([result.status, tries, other.sockets.length]).toEqual([4, 1, 0]);
});

test('-r waits for a broker that is not there yet', async () => {
  const [mock, place] = [await startMock(), await closedPlace()];
  const sending = start('spout', ['-b', place, '-r', 'q', 'late']);
  await sending.until('stderr', /trying again/);
  await startProxy({ broker: mock.place, port: Number(place.split(':')[1]) });
  expect((await sending.done).status).toBe(0);
  expect(mock.accepted).toEqual(['late']);
});

test.each(SIGNALS)('%s while reconnecting exits %i and says no more', async (signal, status) => {
  const mock = await startMock();
  const drain = start('drain', ['-v', '-b', mock.place, '-r', '--reconnect-interval', '600', '-f', 'q']);
  await drain.until('stderr', /ready/);
  mock.close();
  const said = await drain.until('stderr', /trying again\n/);
  drain.child.kill(signal);
  expect(await drain.done).toMatchObject({ status, stderr: said });
});

test('a signal ends an attempt that gets no answer', async () => {
  const mute = await serve((socket) => void once(socket, 'data').then(() => sending.child.kill('SIGINT')));
  const sending = start('spout', ['-b', mute.place, '-r', '--broker-option', 'connecttimeout=0', 'q']);
  expect(await sending.done).toMatchObject({ status: 130, stderr: '' });
});
