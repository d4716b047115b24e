import { expect, test } from 'vitest';
import { listen, ok } from '../support/commands.js';
import { ownSandbox } from './support.js';

test('--if-not-exists and --if-exists excuse only what they name', async () => {
  const { attempt, json } = await ownSandbox();
  const added = { action: 'add', type: 'queue', name: 'q' };
  expect(await json('add', 'queue', 'q', '--if-not-exists')).toEqual({ ...added, changed: true });
  expect(await json('add', 'queue', 'q', '--if-not-exists')).toEqual({ ...added, changed: false });
  expect(await attempt('add', 'queue', 'q')).toMatchObject({ status: 1, stderr: expect.stringContaining('exists') });
  expect((await attempt('bind', 'nowhere', 'q', '--if-not-exists')).stderr).toContain('Exchange nowhere does not');
  for (const command of ['del queue none', 'del exchange none', 'unbind amq.topic q none', 'purge none']) {
    expect((await attempt(...command.split(' '))).status).toBe(1);
    expect((await attempt(...command.split(' '), '--if-exists')).status).toBe(0);
  }
});

test('each --force flag lifts its own guard and no other', async () => {
  const { attempt, send, env } = await ownSandbox({ queues: [{ name: 'full' }, { name: 'used' }] });
  await send('full', 1);
  await listen(['-f', 'used'], { env });
  expect((await attempt('del', 'queue', 'full', '--force-if-used', '--if-exists')).status).toBe(1);
  expect((await attempt('del', 'queue', 'used', '--force-if-not-empty')).status).toBe(1);
  expect((await attempt('del', 'queue', 'full', '--force-if-not-empty')).status).toBe(0);
  expect((await attempt('del', 'queue', 'used', '--force-if-used')).status).toBe(0);
});

test('bind reads conditions for a headers exchange and an XQuery for an XML one, and only there', async () => {
  const { config, attempt, json, env } = await ownSandbox({
    queues: [{ name: 'q' }],
    exchanges: [{ name: 'x', type: 'xml' }],
  });
  await config('bind', 'amq.match', 'q', 'k', 'any', 'a=1', ',', 'b=c=d');
  await config('bind', 'amq.match', 'q', 'all', 'a=2');
  await ok('qpid-config', ['bind', 'x', 'q', 'k', '-f', '-'], { env, input: '\ufeff./a > 1' });
  const [{ bindings }] = await json('-r', 'queues', '--ignore-default');
  expect(bindings.map((binding) => [binding.key, binding.arguments])).toEqual([
    ['', { a: '2', 'x-match': 'all' }],
    ['k', { a: '1', b: 'c=d', 'x-match': 'any' }],
    ['k', { xquery: './a > 1' }],
  ]);
  for (const words of [
    'amq.match q k',
    'amq.match q k most a=1',
    'x q k',
    'amq.topic q k all a=1',
    'amq.topic q -f -',
  ]) {
    expect((await attempt('bind', ...words.split(' '))).status, words).toBe(2);
  }
});

test('purge prints how many messages went, and log reads and sets the level', async () => {
  const { config, send } = await ownSandbox({ queues: [{ name: 'q' }] });
  await send('q', 3);
  expect((await config('purge', 'q')).stdout).toBe('3\n');
  expect((await config('purge', 'q', '--json')).stdout).toBe('{"name":"q","purged":0}\n');
  expect((await config('log', 'debug+')).stdout).toBe('');
  expect((await config('log')).stdout).toBe('Log level: debug+\n');
});

test('bad arguments exit 2, name the cause and change nothing', async () => {
  const { attempt, config } = await ownSandbox({ queues: [{ name: 'q' }] });
  const before = (await config('export')).stdout;
  const cases = {
    'del queue q --dry-run': '--dry-run does not apply to del queue; it is for apply',
    'add exchange topic t --max-queue-count 1': 'it is for add queue',
    'add queue a b': "unexpected argument 'b'",
    'add exchange t': 'missing <name>',
    'add queue a --max-queue-count 1k': 'whole number',
    'add queue a --limit-policy ring-strict': 'none, reject, ring',
    'add queue a --argument qpid.policy_type=rng': "did you mean 'ring'?",
    'stat q --watch 0': '--watch takes a number of seconds',
    'completion csh': "did you mean 'zsh'?",
    quues: "did you mean 'queues'?",
  };
  for (const [line, cause] of Object.entries(cases)) {
    const refusal = { status: 2, stdout: '', stderr: expect.stringContaining(cause) };
    expect(await attempt(...line.split(' '))).toMatchObject(refusal);
  }
  expect((await config('export')).stdout).toBe(before);
});

test('a flag that cannot matter gets a warning, and the command goes on', async () => {
  const { config } = await ownSandbox({ queues: [{ name: 'q' }] });
  expect((await config('--durable', 'bind', 'amq.topic', 'q', 'k')).stderr).toContain('--durable has no effect');
  expect((await config('add', 'queue', 'a', '--file-count', '4')).stderr).toContain('no effect without --durable');
});

test('a long flag may be cut short, but a value is never taken for one', async () => {
  const { config, attempt, json } = await ownSandbox();
  await config('add', 'queue', '--dur', '--max-queue-c=5', '--lvq', '--dur', '--', '--dur');
  const settings = { 'qpid.max_count': 5, 'qpid.last_value_queue_key': '--dur' };
  expect(await json('queues')).toMatchObject([{ name: '--dur', durable: true, arguments: settings }]);
  expect((await attempt('add', 'queue', 'q', '--max-queue', '5')).status).toBe(2);
});

test('a URL that has lost its -b is not echoed with its password', async () => {
  const { attempt } = await ownSandbox();
  for (const words of [[], ['info'], ['queues'], ['check']]) {
    expect((await attempt(...words, 'user/hunter2@127.0.0.1')).stderr).not.toContain('hunter2');
  }
});

test('a refused deletion names the flag that allows it, and a filter that matches nothing says so', async () => {
  const { attempt, send } = await ownSandbox({ queues: [{ name: 'q' }] });
  await send('q', 1);
  expect((await attempt('del', 'queue', 'q')).stderr).toContain('queue not empty\n  --force-if-not-empty or --force');
  expect(await attempt('stat', 'q*')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('wildcards'),
  });
});
