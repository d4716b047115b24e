import { constants, isUtf8 } from 'node:buffer';
import { Assembly } from '../../support/assembly.js';
import { MessagingError } from '../../support/errors.js';
import { checkEncoding, NotText, notText, toUtf8 } from './records-text.js';

export { checkEncoding };

export interface RecordOptions {
  readonly format: 'lines' | 'nul' | 'whole' | 'json';
  /** For `lines` and `json`. Without it, UTF-8 and UTF-16 are told apart by their first bytes. */
  readonly encoding: string | undefined;
  /** The limit on a message. A line of JSON may be longer, since escapes and base64 shrink when it is read. */
  readonly maxBytes: number;
}

/** Record `i` is `bytes[starts[i], ends[i])`, and was line (or record) `lines[i]` of the input, counted from 1. */
export interface RecordBatch {
  bytes: Buffer;
  count: number;
  starts: number[];
  ends: number[];
  lines: number[];
}

const NEWLINE = 0x0a;
const RETURN = 0x0d;
/** `\u0000` stands for one byte. */
const JSON_GROWTH = 6;
const JSON_KEYS_ROOM = 1024;

/**
 * Cuts a stream into records, and yields them as soon as they are complete. The records before a bad one are yielded
 * before it is refused. Those of `lines` and `json` are valid UTF-8.
 */
export async function* readRecords(source: AsyncIterable<Buffer>, options: RecordOptions): AsyncGenerator<RecordBatch> {
  const cutter = new Cutter(options);
  try {
    for await (const chunk of cutter.textual ? toUtf8(source, options.encoding) : source) yield* cutter.push(chunk);
  } catch (error) {
    throw error instanceof NotText ? notText(cutter.line, error.message) : error;
  }
  yield* cutter.end();
}

class Cutter {
  readonly textual: boolean;
  /** The number of the record that is being read. */
  line = 1;
  private readonly options: RecordOptions;
  private delimiter: number;
  private readonly longest: number;
  private readonly held: Assembly;

  constructor(options: RecordOptions) {
    const { format, maxBytes } = options;
    this.options = options;
    this.textual = format === 'lines' || format === 'json';
    this.delimiter = this.textual ? NEWLINE : 0;
    this.longest =
      format === 'json' ? Math.min(maxBytes * JSON_GROWTH + JSON_KEYS_ROOM, constants.MAX_STRING_LENGTH) : maxBytes;
    this.held = new Assembly(this.longest);
  }

  *push(chunk: Buffer): Generator<RecordBatch> {
    const complete = this.options.format === 'whole' ? 0 : chunk.lastIndexOf(this.delimiter) + 1;
    this.held.add(chunk.subarray(0, complete));
    if (complete > 0) yield* this.cut(this.held.take());
    this.held.add(chunk.subarray(complete));
    const lineEnding = this.textual && chunk.at(-1) === RETURN ? 1 : 0;
    if (this.held.length - lineEnding > this.longest) throw this.tooLong();
  }

  *end(): Generator<RecordBatch> {
    const bytes = this.held.take();
    if (this.options.format === 'whole') yield { bytes, count: 1, starts: [0], ends: [bytes.length], lines: [1] };
    // With no line feed in the whole input, carriage returns are its line endings, as old Macs and Excel write them.
    if (this.textual && this.line === 1) this.delimiter = RETURN;
    if (this.options.format !== 'whole') yield* this.cut(bytes);
  }

  private *cut(bytes: Buffer): Generator<RecordBatch> {
    const batch: RecordBatch = { bytes, count: 0, starts: [], ends: [], lines: [] };
    const failure = this.fill(batch);
    if (batch.count > 0) yield batch;
    if (failure !== undefined) throw failure;
  }

  private fill(batch: RecordBatch): MessagingError | undefined {
    const { bytes } = batch;
    const { textual, delimiter } = this;
    const suspect = textual && (!isUtf8(bytes) || bytes.includes(0));
    for (let next = 0; next < bytes.length; this.line++) {
      let start = next;
      let end = bytes.indexOf(delimiter, start);
      if (end < 0) end = bytes.length;
      next = end + 1;
      if (textual) {
        // Files joined with cat have a byte-order mark at the start of each.
        if (bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) start += 3;
        while (end > start && bytes[end - 1] === RETURN) end--;
        if (isBlank(bytes, start, end)) continue;
        const failure = suspect ? this.checkText(bytes.subarray(start, end)) : undefined;
        if (failure !== undefined) return failure;
      }
      if (end - start > this.longest) return this.tooLong();
      batch.starts.push(start);
      batch.ends.push(end);
      batch.count = batch.lines.push(this.line);
    }
    return undefined;
  }

  /** Zero bytes are valid UTF-8, but unless that was asked for they mean unmarked UTF-16, or `find -print0`. */
  private checkText(line: Buffer): MessagingError | undefined {
    if (!isUtf8(line)) return notText(this.line, 'is not valid UTF-8');
    if (this.options.encoding !== undefined || !line.includes(0)) return undefined;
    return notText(this.line, 'holds a zero byte', 'utf-16le, or utf-8 to keep it');
  }

  private tooLong(): MessagingError {
    const { format, maxBytes } = this.options;
    const what = format === 'whole' ? 'the input' : `${this.textual ? 'line' : 'record'} ${this.line}`;
    const fix = 'raise it with --max-message-size';
    return new MessagingError('input', `${what} is larger than the limit of ${maxBytes} bytes for a message; ${fix}`);
  }
}

function isBlank(bytes: Buffer, start: number, end: number): boolean {
  let at = start;
  while (at < end && (bytes[at] === 0x20 || bytes[at] === 0x09)) at++;
  return at === end;
}
