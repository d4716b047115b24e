import { fstatSync, writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { codeOf, MessagingError, messageOf } from '../../support/errors.js';
import { Stopped } from './exit.js';

const STDOUT = 1;
const STDERR = 2;
/** A pipe holds this much, and opening the stream would be a good part of a short run. */
const SURELY_FITS_BYTES = 4096;
const STDERR_TRIES = 200;

export function explainWrite(error: unknown): Error {
  const code = codeOf(error);
  if (code === 'EPIPE' || code === 'ECONNRESET') return new Stopped('SIGPIPE');
  const reason = code === 'ENOSPC' ? 'no space left on the device' : messageOf(error);
  return new MessagingError('refused', `cannot write to standard output: ${reason}`, { cause: error });
}

/** Standard output, written so that the caller knows exactly which bytes went. */
export class Output {
  readonly isTerminal: boolean = isatty(STDOUT);
  private stream: NodeJS.WriteStream | undefined;
  private prepared = false;
  private offered = 0;

  get isColoured(): boolean {
    return this.isTerminal && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  }

  get isPipe(): boolean {
    const stats = fstatSync(STDOUT);
    return stats.isFIFO() || stats.isSocket();
  }

  /** Writes from `offset` what fits without waiting, and returns how many bytes that was: 0 when the pipe is full. */
  writeNow(bytes: Buffer, offset: number): number {
    try {
      this.offered += bytes.length - offset;
      if (!this.prepared && this.offered > SURELY_FITS_BYTES) {
        // Opening the stream makes a pipe non-blocking, so a stalled reader cannot stop heartbeats and signals.
        if (this.isPipe) this.openStream();
        this.prepared = true;
      }
      return writeSync(STDOUT, bytes, offset);
    } catch (error) {
      if (codeOf(error) === 'EAGAIN') return 0;
      throw explainWrite(error);
    }
  }

  /** Resolves when every byte has been written. Wait for it before writing more. */
  async write(data: Buffer | string): Promise<void> {
    const bytes = typeof data === 'string' ? Buffer.from(data) : data;
    let at = 0;
    for (let count = 1; count > 0 && at < bytes.length; at += count) count = this.writeNow(bytes, at);
    if (at === bytes.length) return;
    await new Promise<void>((resolve, reject) => {
      this.openStream().write(bytes.subarray(at), (error) => (error ? reject(explainWrite(error)) : resolve()));
    });
  }

  private openStream(): NodeJS.WriteStream {
    this.stream ??= process.stdout.on('error', () => {});
    return this.stream;
  }
}

export const stderrIsTerminal = (): boolean => isatty(STDERR);

export function writeStderr(text: string): void {
  let rest = Buffer.from(text);
  for (let tries = 0; rest.length > 0 && tries < STDERR_TRIES; tries++) {
    try {
      rest = rest.subarray(writeSync(STDERR, rest));
    } catch (error) {
      // There is nowhere left to report a failure, and a remark must not stop the work for long.
      if (codeOf(error) !== 'EAGAIN') return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    }
  }
}
