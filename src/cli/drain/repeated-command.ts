// Node takes about as long to start a shell as a quick command takes to run. So while one command runs, the shell for
// the next is started, and waits to be given its input and its variables.
import type { ChildProcess } from 'node:child_process';
import { closeSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { fillFile, openEmptyFile } from './body-file.js';
import { awaitCommand, type CommandResult, type CommandRun, runCommand, startShell } from './command.js';

/** A shell waits no longer than this, and none is started for a command that takes longer. */
const LONGEST_WAIT_MS = 1000;
/** What every shell's `read` takes unchanged in any locale, and soon, though it reads a byte at a time. */
const READABLE_VALUE = /^[ -~]{0,1024}$/;

type Variables = Readonly<Record<string, string>>;

interface WaitingShell {
  readonly child: ChildProcess;
  readonly inputFile: number;
  /** The shell reads a line from here for each variable. It ends, with nothing run, if they do not all come. */
  readonly values: Writable;
  readonly timer: NodeJS.Timeout;
}

/** Runs one command again and again, each time as `runCommand` would. */
export class RepeatedCommand {
  private waiting: WaitingShell | undefined;
  /** The last run succeeded soon. So the command's text parses, and a shell that is given it will wait quietly. */
  private isQuick = false;

  constructor(
    private readonly command: string,
    private readonly settings: Pick<CommandRun, 'env' | 'capture' | 'signal'>,
  ) {}

  /** The variables must have the same names each time, in the same order. */
  async run(input: Buffer, variables: Variables): Promise<CommandResult> {
    const { settings } = this;
    const began = performance.now();
    const values = Object.values(variables);
    const isReadable = values.every((value) => READABLE_VALUE.test(value));
    const shell = isReadable ? this.handOver(input, values) : undefined;
    const running = shell
      ? awaitCommand(shell, settings)
      : runCommand(this.command, { ...settings, input, env: { ...settings.env, ...variables } });
    if (this.isQuick && isReadable) this.startAhead(Object.keys(variables));
    const result = await running;
    this.isQuick = result.fault === undefined && performance.now() - began < LONGEST_WAIT_MS;
    return result;
  }

  private handOver(input: Buffer, values: readonly string[]): ChildProcess | undefined {
    const { waiting } = this;
    if (waiting === undefined) return undefined;
    const isFilled = fillFile(waiting.inputFile, input);
    this.endWait(isFilled ? `${values.join('\n')}\n` : '');
    return isFilled ? waiting.child : undefined;
  }

  private endWait(lines = ''): void {
    const { waiting } = this;
    if (waiting === undefined) return;
    this.waiting = undefined;
    clearTimeout(waiting.timer);
    closeSync(waiting.inputFile);
    waiting.values.end(lines);
  }

  /** The command follows on the first line, so that the shell's errors give the line numbers that the user expects. */
  private startAhead(names: readonly string[]): void {
    const inputFile = openEmptyFile();
    if (inputFile === undefined) return;
    const reading = names.map((name) => `IFS= read -r ${name} <&3`).join(' && ');
    const script = `${reading} || exit 1; export ${names.join(' ')}; exec 3<&-; ${this.command}`;
    const child = tryStart(script, inputFile, this.settings);
    if (child === undefined) {
      closeSync(inputFile);
      return;
    }
    const values = (child.stdio[3] as Writable).on('error', () => {});
    this.waiting = { child, inputFile, values, timer: setTimeout(() => this.endWait(), LONGEST_WAIT_MS).unref() };
    child.once('exit', () => this.waiting?.child === child && this.endWait());
  }
}

/** If the system refuses, the next run starts its own shell, and reports what goes wrong then. */
function tryStart(
  script: string,
  inputFile: number,
  settings: Pick<CommandRun, 'env' | 'capture'>,
): ChildProcess | undefined {
  try {
    const child = startShell(script, settings, inputFile, 'pipe').on('error', () => {});
    return child.pid === undefined ? undefined : child;
  } catch {
    return undefined;
  }
}
