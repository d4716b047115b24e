import { expect, onTestFinished, test } from 'vitest';
import { ACCEPTED, REJECTED } from '../../src/amqp/outcomes.js';
import { startSandbox } from '../../src/sandbox/server.js';
import { deferred } from '../../src/support/async.js';
import { ok, run, start, unique } from '../support/commands.js';
import { startMock } from '../support/mock-broker.js';
import { account, created, numbers, queueOf, rest, SIGNALS, WHOLE } from './numbers.js';

const COUNT = 3000;
const into = (mock) => ['--forward', 'target', '--forward-broker', mock.place];

/** A forward to a mock, at the moment when that has been sent 100 messages. */
async function midway(queue: string, judge) {
  const reached = deferred();
  const mock = await startMock({
    judge(count) {
      if (count === 100) reached.resolve();
      return judge(count);
    },
  });
  const drain = start('drain', [queue, '-f', ...into(mock)]);
  await Promise.race([reached.promise, drain.done]);
  return { mock, drain };
}

/** A queue that holds these lines, and an exchange that feeds it. */
async function circle(lines: string[]) {
  const [queue, exchange] = [await queueOf(lines), unique('x')];
  await ok('qpid-config', ['add', 'exchange', 'fanout', exchange]);
  await ok('qpid-config', ['bind', exchange, queue]);
  return { queue, exchange };
}

export function forwardingFaults(on) {
  test('what the target refuses stays, and what it accepted goes', async () => {
    const queue = await queueOf(numbers(COUNT));
    const { mock, drain } = await midway(queue, (count) => (count >= 100 && count % 2 ? REJECTED : ACCEPTED));
    const result = await drain.done;
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(`${mock.accepted.length} forwarded`) });
    expect(await account(COUNT, queue, mock.accepted)).toEqual(WHOLE);
  });

  on.given(['reject'], 'a target queue that fills up loses nothing', async () => {
    const [queue, target] = [await queueOf(numbers(200)), unique()];
    await ok('qpid-config', ['add', 'queue', target, '--max-queue-count', '50', '--limit-policy', 'reject']);
    expect((await run('drain', [queue, '--forward', target])).status).toBe(1);
    expect(await account(200, queue, await rest(target, 1))).toEqual(WHOLE);
  });

  test('a target that is lost ends the forward with 3, and what it had not confirmed stays', async () => {
    const queue = await queueOf(numbers(COUNT));
    const { mock, drain } = await midway(queue, (count) => (count < 100 ? ACCEPTED : 'hang up'));
    expect(await drain.done).toMatchObject({ status: 3, stderr: expect.stringContaining('lost the connection') });
    expect(await account(COUNT, queue, mock.accepted)).toMatchObject({ missing: 0 });
  });

  test.each(SIGNALS)('%s ends a forward silently with %i, and each message is in one place', async (signal, status) => {
    const queue = await queueOf(numbers(COUNT));
    const { mock, drain } = await midway(queue, () => ACCEPTED);
    drain.child.kill(signal);
    expect(await drain.done).toMatchObject({ status, stderr: '' });
    expect(await account(COUNT, queue, mock.accepted)).toEqual(WHOLE);
  });

  test('SIGKILL keeps what the target had not confirmed', async () => {
    const queue = await queueOf(numbers(COUNT));
    const { mock, drain } = await midway(queue, (count) => (count < 90 ? ACCEPTED : undefined));
    drain.child.kill('SIGKILL');
    await drain.done;
    expect(await account(COUNT, queue, mock.accepted)).toMatchObject({ missing: 0 });
  });

  test('messages go to another broker and come back in order', async () => {
    const other = await startSandbox();
    onTestFinished(other.close);
    const [queue, { QPID_BROKER, QPID_MANAGEMENT_URL }] = [await queueOf(numbers(COUNT)), process.env];
    await ok('drain', [queue, '--forward', created(queue), '--forward-broker', other.url]);
    expect(await rest(queue)).toEqual([]);
    const managed = QPID_MANAGEMENT_URL ? ['--forward-management-url', QPID_MANAGEMENT_URL] : [];
    await ok('drain', ['-b', other.url, queue, '--forward', queue, '--forward-broker', QPID_BROKER, ...managed]);
    expect(await rest(queue, COUNT)).toEqual(numbers(COUNT));
  });

  test('a queue is forwarded to itself only with -c', async () => {
    const queue = await queueOf(numbers(5));
    expect(await run('drain', [queue, '--forward', queue])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('never end'),
    });
    await ok('drain', [queue, '--forward', queue, '-c', '2']);
    expect(await rest(queue, 5)).toEqual(['3', '4', '5', '1', '2']);
  });

  test('a forward to itself under another host name ends too', async () => {
    const queue = await queueOf(numbers(20));
    const alias = process.env.QPID_BROKER.replace('127.0.0.1', 'localhost');
    const result = await run('drain', [queue, '-f', '--forward', queue, '--forward-broker', alias]);
    expect(result.stderr).toContain('would never end');
    expect(await account(20, queue, [])).toEqual(WHOLE);
  });

  on.given(['manage', 'bind', 'fanout'], 'a forward that comes round through an exchange ends', async () => {
    const { queue, exchange } = await circle(numbers(100));
    await ok('drain', [queue, '--forward', exchange]);
    const waiting = await run('drain', [queue, '-f', '--forward', exchange]);
    expect(waiting).toMatchObject({ status: 1, stderr: expect.stringContaining('keep coming back') });
    expect(await account(100, queue, [])).toEqual(WHOLE);
  });

  on.given(['manage', 'browse'], 'a browse of a queue that keeps growing ends', async () => {
    const queue = await queueOf(numbers(3));
    const result = await ok('drain', [queue, '--browse', '--exec', `cat; echo; spout ${queue} more`]);
    expect(result.lines).toEqual(numbers(3));
  });
}
