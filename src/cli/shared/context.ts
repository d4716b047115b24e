import type { Log } from '../../support/log.js';
import { escapeControls } from '../../support/terminal.js';
import { exitCodeOf, Stopped } from './exit.js';
import { Output, writeStderr } from './output.js';

/** How long a command may take to settle its messages after a signal. */
const STOP_GRACE_MS = 10_000;
const CLEAR_LINE = '\r\x1b[K';

/** What every command works with: its output, its remarks on standard error, and the request to stop. */
export class Context implements Log {
  readonly output = new Output();
  verbose = false;
  private readonly name: string;
  private stopping: AbortController | undefined;
  private showsStatus = false;

  constructor(name: string) {
    this.name = name;
  }

  /**
   * Aborts, with a `Stopped` as its reason, on SIGINT, SIGTERM or SIGHUP; a second signal ends the process at once.
   * Until this is first read, those signals have their usual effect.
   */
  get signal(): AbortSignal {
    if (this.stopping === undefined) {
      const stopping = new AbortController();
      this.stopping = stopping;
      for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
        process.on(name, () => {
          const stopped = new Stopped(name);
          const leave = (): never => process.exit(exitCodeOf(stopped));
          if (stopping.signal.aborted) leave();
          setTimeout(leave, STOP_GRACE_MS);
          stopping.abort(stopped);
        });
      }
    }
    return this.stopping.signal;
  }

  get stopped(): Stopped | undefined {
    return this.stopping?.signal.reason;
  }

  warn(text: string): void {
    this.say(`warning: ${text}`);
  }

  debug(text: string): void {
    if (this.verbose) this.say(text);
  }

  /** One remark on standard error. It may quote users and brokers, so it is escaped wherever it goes. */
  say(text: string): void {
    this.status(undefined);
    writeStderr(`${this.name}: ${escapeControls(text)}\n`);
  }

  /** Shows a line that the next one replaces, or removes it. For a terminal only. */
  status(text: string | undefined): void {
    if (text !== undefined || this.showsStatus) writeStderr(CLEAR_LINE + (text ?? ''));
    this.showsStatus = text !== undefined;
  }
}
