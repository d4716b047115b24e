import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { MessagingError } from '../../support/errors.js';
import type { Stopped } from '../shared/exit.js';
import { openBodyFile } from './body-file.js';

/** How long a command has to end after the signal was passed on to it. */
const KILL_AFTER_MS = 5000;

/**
 * A process group lets a signal reach the command's children too. A terminal does that itself, and a command in a
 * session of its own could not prompt on it.
 */
const grouped = process.platform !== 'win32' && ![0, 1, 2].some(isatty);

export interface CommandRun {
  /** Undefined lets the command read ours. */
  readonly input: Buffer | undefined;
  /** The command's `$1` and on. */
  readonly args?: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  /** Collects up to this many bytes of standard output; undefined lets the command write to ours. */
  readonly capture: number | undefined;
  readonly signal: AbortSignal;
}

export interface CommandResult {
  /** As a shell reports it: 128 and the signal's number for a command that was killed. */
  readonly status: number;
  /** What went wrong; undefined when the command succeeded. */
  readonly fault: string | undefined;
  readonly output: Buffer;
}

/** Runs `sh -c command`. Nothing from a message is ever part of the command's text. */
export function runCommand(command: string, run: CommandRun): Promise<CommandResult> {
  const { input } = run;
  const file = input && openBodyFile(input);
  const child = startShell(command, run, file ?? (input === undefined ? 'inherit' : 'pipe'));
  if (file !== undefined) closeSync(file);
  // A command need not read its input; only its status counts.
  child.stdin?.on('error', () => {}).end(input);
  return awaitCommand(child, run);
}

/** `further` are the shell's descriptors from 3 on. */
export function startShell(
  script: string,
  { args = [], env, capture }: Pick<CommandRun, 'args' | 'env' | 'capture'>,
  stdin: number | 'inherit' | 'pipe',
  ...further: 'pipe'[]
): ChildProcess {
  return spawn('sh', ['-c', script, 'sh', ...args], {
    env,
    stdio: [stdin, capture === undefined ? 'inherit' : 'pipe', 'inherit', ...further],
    detached: grouped,
  });
}

/** Collects a shell's output, and passes a signal on to it. */
export function awaitCommand(
  child: ChildProcess,
  { capture, signal }: Pick<CommandRun, 'capture' | 'signal'>,
): Promise<CommandResult> {
  const kill = (name: NodeJS.Signals): void => {
    try {
      if (child.pid !== undefined) process.kill(grouped ? -child.pid : child.pid, name);
    } catch {
      // It has ended already.
    }
  };
  const passOn = (): void => {
    kill((signal.reason as Stopped).signal);
    const timer = setTimeout(() => kill('SIGKILL'), KILL_AFTER_MS);
    child.once('close', () => clearTimeout(timer));
  };
  signal.addEventListener('abort', passOn);

  const chunks: Buffer[] = [];
  let size = 0;
  child.stdout?.on('data', (chunk: Buffer) => {
    size += chunk.length;
    if (size <= (capture ?? 0)) chunks.push(chunk);
    else kill('SIGKILL');
  });

  return new Promise<CommandResult>((resolve, reject) => {
    child.on('error', (error) => reject(new MessagingError('refused', `cannot run sh: ${error.message}`)));
    child.on('close', (code, killedBy) => {
      const status = killedBy === null ? (code ?? 1) : 128 + constants.signals[killedBy];
      let fault = killedBy === null ? `exited with status ${code}` : `was killed by ${killedBy}`;
      if (size > (capture ?? 0)) fault = `wrote more than the limit of ${capture} bytes (--max-message-size)`;
      resolve({
        status,
        fault: status === 0 && size <= (capture ?? 0) ? undefined : fault,
        output: Buffer.concat(chunks),
      });
    });
  }).finally(() => signal.removeEventListener('abort', passOn));
}
