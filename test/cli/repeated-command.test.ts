// From the third run on, a quick command gets a shell that was started ahead. It must not be able to tell.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RepeatedCommand } from '../../src/cli/drain/repeated-command.js';
import { scratch } from '../support/commands.js';

const NONE = { A: '', B: '' };

/** A command that has run twice, and the shell that waits for its next run. A slow machine may need more runs. */
async function warmed(command, signal = new AbortController().signal, env = {}) {
  const repeated = new RepeatedCommand(command, { env: { ...process.env, ...env }, capture: 1e6, signal });
  const run = async (input, variables = NONE) => {
    const { output, ...rest } = await repeated.run(Buffer.from(input), variables);
    return { ...rest, output: output.toString() };
  };
  const first = await run('');
  while (repeated.waiting === undefined) await run('');
  return { run, first, waiting: repeated.waiting.child };
}

describe.runIf(process.platform === 'linux')('a shell that was started ahead', () => {
  test('runs the command, with the same parent, arguments, descriptors and status so far', async () => {
    const { run, first, waiting } = await warmed(
      'echo "$? $0 $# $PPID [$IFS]"; [ -e /proc/$$/fd/3 ]; echo $?; echo $$',
    );
    const { output } = await run('');
    expect(output).toBe(first.output.replace(/\d+\n$/, `${waiting.pid}\n`));
  });

  test('passes on any input and any values unchanged, and evaluates none', async () => {
    const folder = scratch();
    const { run } = await warmed('printenv A B; cat /dev/stdin', undefined, { A: 'inherited', F: folder });
    const awkward = [
      '$(touch $F/x)',
      '`touch $F/x`',
      "'; touch $F/x; '",
      ' a  b ',
      '\\',
      'a\\nb',
      '*',
      '-n',
      'a\nb',
      'é',
      '\t',
    ];
    const value = fc.oneof(fc.constantFrom(...awkward, 'x'.repeat(1024), 'x'.repeat(5000)), fc.string());
    await fc.assert(
      fc.asyncProperty(value, value, value, async (A, B, input) => {
        expect((await run(input, { A, B })).output).toBe(`${A}\n${B}\n${input}`);
      }),
      { seed: 20261224, numRuns: 80 },
    );
    expect(existsSync(join(folder, 'x'))).toBe(false);
  });

  test.each([
    ['exit 7', 7, 'exited with status 7'],
    ['kill -TERM $$', 143, 'was killed by SIGTERM'],
  ])('reports how `%s` ended', async (action, status, fault) => {
    const { run } = await warmed(`[ -z "$A" ] || ${action}`);
    expect(await run('', { ...NONE, A: 'now' })).toMatchObject({ status, fault });
  });

  test('gives errors the line numbers of the command', async () => {
    const command = 'exec 2>&1\nno-such-command || true';
    const { run } = await warmed(command);
    expect((await run('')).output).toBe(execFileSync('sh', ['-c', command, 'sh'], { encoding: 'utf8' }));
  });

  test('hears a signal', async () => {
    const stop = new AbortController();
    const { run } = await warmed('[ -z "$A" ] || exec sleep 600', stop.signal);
    const running = run('', { ...NONE, A: 'now' });
    stop.abort({ signal: 'SIGTERM' });
    expect((await running).status).toBe(143);
  });

  test.each([
    ['is not needed', () => {}],
    ['is killed', (shell) => shell.kill('SIGKILL')],
    ['loses us halfway through its values', (shell) => shell.stdio[3].end('one\ntw')],
  ])('runs nothing if it %s, and the next run does without it', async (_, end) => {
    const log = join(scratch(), 'log');
    const { run, waiting } = await warmed('echo $$ >>"$LOG"; cat', undefined, { LOG: log });
    const ended = new Promise((resolve) => waiting.on('exit', resolve));
    end(waiting);
    expect(await ended).not.toBe(0);
    expect(await run('next')).toMatchObject({ status: 0, output: 'next' });
    expect(readFileSync(log, 'utf8').split('\n')).not.toContain(`${waiting.pid}`);
  });
});
