import { Writer } from '../../message/writer.js';
import { deferred, delay } from '../../support/async.js';
import type { Output } from './host.js';
import type { OutputFormat } from './message-options.js';
import { type Form, type FormOptions, loadForm } from './output-form.js';

const BATCH_BYTES = 60 * 1024;
/** How long a stalled reader has, after a signal, to take the rest of a message that it has begun. */
const LAST_WRITE_MS = 500;

/** The messages from the index `start` up to `end` have been written whole. */
type Written = (start: number, end: number) => void;

/** Writes messages to standard output, many to a write, and says of each when its last byte has gone. */
export class Printer {
  private readonly writer = new Writer(4 * BATCH_BYTES);
  private header: string | undefined;

  private constructor(
    private readonly output: Output,
    private readonly form: Form,
    private readonly signal: AbortSignal,
  ) {
    this.header = form.header;
  }

  static async create(
    output: Output,
    signal: AbortSignal,
    format: OutputFormat,
    template?: string,
    deadLetter?: FormOptions['deadLetter'],
  ): Promise<Printer> {
    return new Printer(output, await loadForm(format, { template, deadLetter, output }), signal);
  }

  /**
   * Tells `written` of the messages in order. After a signal it gives up on a reader that has stalled.
   * `payloads` are the same messages as the broker sent them, where the contents were decrypted or decompressed.
   */
  async print(
    contents: readonly Buffer[],
    written: Written = () => {},
    payloads: readonly Buffer[] = contents,
  ): Promise<void> {
    const { writer, form } = this;
    if (this.header !== undefined && contents.length > 0) {
      const line = `${this.header}\n`;
      this.header = undefined;
      await this.patiently(this.output.write(line));
    }
    for (let first = 0; first < contents.length; ) {
      const ends: number[] = [];
      let large: string | Buffer | undefined;
      try {
        large = this.gather(contents, payloads, first, ends);
      } finally {
        await this.write(ends, first, written);
      }
      first += ends.length;
      if (large === undefined) continue;
      await this.patiently(this.output.write(large));
      if (form.ending !== undefined) writer.u8(form.ending);
      await this.write([writer.length], first++, written);
    }
  }

  /**
   * Renders the messages from `first` on until there is enough for one write, and notes where each ends. It stops at
   * one that is too large to copy, and returns that.
   */
  private gather(
    contents: readonly Buffer[],
    payloads: readonly Buffer[],
    first: number,
    ends: number[],
  ): string | Buffer | undefined {
    const { writer } = this;
    const { render, write, ending } = this.form;
    for (let index = first; index < contents.length && writer.length < BATCH_BYTES; index++) {
      const content = contents[index] as Buffer;
      if (write === undefined || content.length > BATCH_BYTES || !write(content, writer)) {
        const piece = render(content, payloads[index] as Buffer);
        if (piece.length > BATCH_BYTES) return piece;
        writer.plain(piece);
      }
      if (ending !== undefined) writer.u8(ending);
      ends.push(writer.length);
    }
    return undefined;
  }

  private async write(ends: readonly number[], first: number, written: Written): Promise<void> {
    const bytes = this.writer.take();
    for (let at = 0, index = 0; index < ends.length; ) {
      const end = ends[index] as number;
      if (end <= at) {
        const next = firstEndingAfter(ends, index, at);
        written(first + index, first + next);
        index = next;
      } else {
        const count = this.output.writeNow(bytes, at);
        // A waiting write does not say how far it got, so it is given no more than the rest of one message.
        if (count === 0) await this.patiently(this.output.write(bytes.subarray(at, end)));
        at = count === 0 ? end : at + count;
      }
    }
    this.writer.reuse();
  }

  private async patiently(writing: Promise<void>): Promise<void> {
    const { signal } = this;
    const givenUp = deferred<never>();
    const giveUp = (): void => void delay(LAST_WRITE_MS).then(() => givenUp.reject(signal.reason));
    if (signal.aborted) giveUp();
    else signal.addEventListener('abort', giveUp);
    try {
      await Promise.race([writing, givenUp.promise]);
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
  }
}

/** The index of the first message from `from` on that ends after this many bytes. */
function firstEndingAfter(ends: readonly number[], from: number, bytes: number): number {
  let index = from;
  while (index < ends.length && (ends[index] as number) <= bytes) index++;
  return index;
}
