import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { listen, ok, run, scratch, sh, start, unique } from '../support/commands.js';
import { account, numbers, queueOf, rest, SIGNALS, tally, WHOLE } from './numbers.js';

/** Prints its message, but runs `otherwise` in place of that for those that match. */
const except = (pattern: string, otherwise: string) => `read n; case $n in ${pattern}) ${otherwise};; esac; echo $n`;
const STUCK = 'echo stuck; exec sleep 600';
const done = (lines: string[]) => lines.filter((line) => line !== 'stuck');
const stuck = (count: number) => (text: string) => text.split('stuck').length > count;

export function executingFaults(on) {
  test('--jobs runs that many at once, and each message once', async () => {
    const queue = await queueOf(numbers(40));
    const waitForAll = 'read n; : >$n; until set -- *; [ $# -ge 12 ]; do sleep 0.05; done; echo $n';
    const result = await ok('drain', [queue, '--jobs', '12', '--exec', waitForAll], { cwd: scratch() });
    expect(result.stderr).toBe('');
    expect(tally(40, result.lines, await rest(queue))).toEqual(WHOLE);
    expect(result.lines).toHaveLength(40);
  });

  test('-c holds no more than it needs, however many jobs may run', async () => {
    const queue = await queueOf(numbers(50));
    const drain = start('drain', [queue, '-c', '2', '--jobs', '8', '--exec', STUCK]);
    await drain.until('stdout', stuck(2));
    expect(await rest(queue, 48)).toEqual(numbers(48, 3));
    drain.child.kill('SIGTERM');
    await drain.done;
  });

  test.each([
    ['fails', 'exit 7', 'exited with status 7'],
    ['dies on a signal', 'kill -KILL $$', 'was killed by SIGKILL'],
  ])('a command that %s stops the run, and its message stays', async (_how, otherwise, reason) => {
    const queue = await queueOf(numbers(20));
    const result = await run('drain', [queue, '--jobs', '3', '--exec', except('5', otherwise)]);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(reason) });
    expect(await account(20, queue, result.lines)).toEqual(WHOLE);
  });

  test('a command that does not exist fails no message but the first', async () => {
    const queue = await queueOf(numbers(5));
    const result = await run('drain', [queue, '--on-failure', 'reject', '--exec', './no-such-command']);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('cannot be run') });
    expect(await account(5, queue, [])).toEqual(WHOLE);
  });

  test('a command need not read its input', async () => {
    const queue = await queueOf(Array(3).fill('x'.repeat(500_000)));
    expect(await run('drain', [queue, '--exec', 'echo ran'])).toMatchObject({ status: 0, stdout: 'ran\n'.repeat(3) });
    expect(await rest(queue)).toEqual([]);
  });

  test.runIf(existsSync('/dev/full'))('a command that meets a full disk or a closed pipe takes nothing', async () => {
    const queue = await queueOf(numbers(5));
    expect((await sh(`drain ${queue} --exec cat >/dev/full`)).status).toBe(1);
    const drain = start('drain', [queue, '--exec', 'cat', '--on-failure', 'reject']);
    drain.child.stdout.destroy();
    expect(await drain.done).toMatchObject({ status: 141, stderr: '' });
    expect(await account(5, queue, [])).toEqual(WHOLE);
  });

  test('skip runs each failing message once, and leaves it', async () => {
    const queue = await queueOf(numbers(20));
    const result = await run('drain', [queue, '--on-failure', 'skip', '--exec', except('*[05]', 'exit 1')]);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('4 messages failed') });
    expect(result.lines).toHaveLength(16);
    expect(await account(20, queue, result.lines)).toEqual(WHOLE);
  });

  test('skip goes on past 2048 messages', async () => {
    const queue = await queueOf(numbers(2200));
    // With --reply, a message that has no reply-to fails without the cost of a process.
    const result = await run('drain', [queue, '--on-failure', 'skip', '--reply', '--jobs', '64', '--exec', 'cat']);
    expect(result.status).toBe(1);
    expect(result.stderr.slice(-200)).toContain('2200 messages failed');
    expect(await account(2200, queue, [])).toEqual(WHOLE);
  });

  test('reject runs a message once, also on a broker that requeues it, and says what became of it', async () => {
    const queue = await queueOf(numbers(6));
    const command = except('[26]', 'echo failing >&2; exit 1');
    const result = await run('drain', [queue, '--on-failure', 'reject', '--jobs', '2', '--exec', command]);
    expect(result.status).toBe(1);
    expect(result.lines.sort()).toEqual(['1', '3', '4', '5']);
    expect(result.stderr.match(/^failing$/gm)).toHaveLength(2);
    expect((await rest(queue)).sort()).toEqual(result.stderr.includes('the broker put 2 back') ? ['2', '6'] : []);
  });

  on.given(['dlq', 'delivery-count'], 'a rejected message reaches the dead-letter queue', async () => {
    const queue = unique();
    const settings = '{arguments: {x-qpid-dlq-enabled: true, x-qpid-maximum-delivery-count: 3}}';
    await ok('spout', [`${queue}; {create: always, node: {durable: true, x-declare: ${settings}}}`, 'bad']);
    expect((await run('drain', [queue, '--on-failure', 'reject', '--jobs', '2', '--exec', 'false'])).status).toBe(1);
    expect([await rest(`${queue}_DLQ`, 1), await rest(queue)]).toEqual([['bad'], []]);
  });

  test.each(SIGNALS)(
    '%s ends the running commands, exits %i silently, and keeps their messages',
    async (signal, status) => {
      const queue = await queueOf(numbers(20));
      const drain = start('drain', [queue, '--jobs', '2', '--on-failure', 'reject', '--exec', except('[47]', STUCK)]);
      await drain.until('stdout', stuck(2));
      drain.child.kill(signal);
      const result = await drain.done;
      expect(result).toMatchObject({ status, stderr: '' });
      expect(await account(20, queue, done(result.lines))).toEqual(WHOLE);
    },
  );

  test('SIGKILL keeps the message whose command was running', async () => {
    const queue = await queueOf(numbers(10));
    const result = await run('drain', [queue, '--exec', except('4', 'kill -KILL $PPID; exit')]);
    expect(result.signal).toBe('SIGKILL');
    expect(await account(10, queue, result.lines)).toMatchObject({ missing: 0 });
  });

  test('each request gets its own reply', async () => {
    const queue = await queueOf([]);
    const server = await listen([queue, '-f', '-c', '3', '--reply', '--exec', 'tr a-z A-Z']);
    const result = await ok('spout', [queue, '--request', '-o', 'body', '-'], { input: 'a\nb\nc\n' });
    expect(result.lines).toEqual(['A', 'B', 'C']);
    expect((await server.done).status).toBe(0);
  });

  test('requesters that share a reply queue each get their own', async () => {
    const [queue, replies] = [await queueOf([]), await queueOf(['stale'])];
    await listen([queue, '-f', '--reply', '--jobs', '3', '--exec', 'cat']);
    const inputs = ['a\nb\n', 'c\nd\n', 'e\nf\n'];
    const ask = (input) => ok('spout', [queue, '--request', '-R', replies, '-o', 'body', '-'], { input });
    expect((await Promise.all(inputs.map(ask))).map(({ stdout }) => stdout)).toEqual(inputs);
    expect(await rest(replies, 1)).toEqual(['stale']);
  });

  test('a request that nobody answers exits 5, and one that cannot be answered stays', async () => {
    const queue = await queueOf([]);
    const asked = await run('spout', [queue, '--request', '-t', '0.2', '-R', await queueOf([]), 'ping']);
    expect(asked).toMatchObject({ status: 5, stdout: '', stderr: expect.stringContaining('no reply came') });
    expect((await run('drain', [queue, '--reply', '--exec', 'false'])).status).toBe(1);
    expect(await rest(queue, 1)).toEqual(['ping']);

    await ok('spout', [queue, '--input', 'json', '-'], { input: `{"body":"lost","replyTo":"${unique('gone')}"}` });
    const answered = await run('drain', [queue, '--reply', '--exec', 'cat']);
    expect(answered).toMatchObject({ status: 1, stderr: expect.stringContaining('cannot reply') });
    expect(await rest(queue, 1)).toEqual(['lost']);
  });
}
