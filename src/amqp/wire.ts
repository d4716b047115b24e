import { DecodeError, uintAt } from '../message/reader.js';
import { Writer } from '../message/writer.js';
import type { Transport } from './transport.js';

/** The largest frame that we accept, and say so in our open. */
export const MAX_FRAME_BYTES = 256 * 1024;

const HEADER_BYTES = 8;
const AMQP = 0x414d5150;
const TLS_ALERT = 0x15;
const FLUSH_AT_BYTES = 56 * 1024;
const COPY_UP_TO_BYTES = 32 * 1024;
const ROOM_FOR_HEADS = 1024;
const CONGESTED_AT_BYTES = 1024 * 1024;

export interface WireHandler {
  /** A protocol header, or the first eight bytes from a peer that does not speak AMQP. */
  onHeader(header: Buffer): void;
  onFrame(bytes: Buffer, start: number, end: number): void;
  /** The last chance to add frames to a batch. */
  beforeFlush(): void;
}

/** Cuts a transport's input into frames, and gathers output into one write for each turn of the event loop. */
export class Wire {
  readonly writer: Writer = new Writer(FLUSH_AT_BYTES + COPY_UP_TO_BYTES + ROOM_FOR_HEADS);
  /** The peer has sent its first protocol header. */
  greeted = false;
  private readonly transport: Transport;
  private readonly handler: WireHandler;
  private partial: Buffer[] = [];
  private closed = false;
  private partialBytes = 0;
  private wantedBytes = HEADER_BYTES;
  private flushing: NodeJS.Immediate | undefined;

  constructor(transport: Transport, handler: WireHandler) {
    this.transport = transport;
    this.handler = handler;
  }

  /** The peer reads more slowly than we write. The transport's `drain` event ends this. */
  get congested(): boolean {
    return this.transport.writableLength > CONGESTED_AT_BYTES;
  }

  receive(chunk: Buffer): void {
    let at = 0;
    // Only a frame that straddles chunks is copied; the rest are read in place.
    while (this.partialBytes > 0 && at < chunk.length) {
      const piece = chunk.subarray(at, at + this.wantedBytes - this.partialBytes);
      at += piece.length;
      this.partial.push(piece);
      this.partialBytes += piece.length;
      if (this.partialBytes < this.wantedBytes) return;
      const joined = Buffer.concat(this.partial, this.partialBytes);
      this.partial = [];
      this.partialBytes = 0;
      this.split(joined, 0);
    }
    if (at < chunk.length) this.split(chunk, at);
  }

  private split(bytes: Buffer, from: number): void {
    let at = from;
    this.wantedBytes = HEADER_BYTES;
    while (bytes.length - at >= HEADER_BYTES) {
      if (this.closed) return;
      const size = uintAt(bytes, at);
      if (size === AMQP || !this.greeted) {
        this.greeted = true;
        this.handler.onHeader(bytes.subarray(at, at + HEADER_BYTES));
        at += HEADER_BYTES;
      } else if (size < HEADER_BYTES || size > MAX_FRAME_BYTES) {
        throw new DecodeError(`a frame of ${size} bytes is outside the limits of 8 and ${MAX_FRAME_BYTES}`);
      } else if (size > bytes.length - at) {
        this.wantedBytes = size;
        break;
      } else {
        this.handler.onFrame(bytes, at, at + size);
        at += size;
      }
    }
    if (at < bytes.length) {
      this.partial = [bytes.subarray(at)];
      this.partialBytes = bytes.length - at;
      // A TLS alert is shorter than a protocol header, and is all that such a peer says.
      if (!this.greeted && bytes[at] === TLS_ALERT) this.handler.onHeader(bytes.subarray(at));
    }
  }

  /** Adds bytes to the batch. Large ones are not copied, so they must not change afterwards. */
  append(bytes: Buffer): void {
    if (bytes.length <= COPY_UP_TO_BYTES) this.writer.raw(bytes);
    else {
      this.transport.cork();
      this.send(this.writer.take());
      this.send(bytes);
      this.transport.uncork();
    }
    if (this.writer.length >= FLUSH_AT_BYTES) this.sendBatch();
    this.flushSoon();
  }

  flushSoon(): void {
    this.flushing ??= setImmediate(() => this.flush());
  }

  flush(): void {
    this.handler.beforeFlush();
    clearImmediate(this.flushing);
    this.flushing = undefined;
    this.sendBatch();
  }

  /** Nothing more is read or written. The transport goes a turn later, which a command that is exiting never pays for. */
  close(): void {
    this.closed = true;
    setImmediate(() => this.transport.destroy());
  }

  private sendBatch(): void {
    this.send(this.writer.take());
    // The kernel has usually taken it all at once.
    if (this.transport.writableLength === 0) this.writer.reuse();
  }

  private send(bytes: Buffer): void {
    if (bytes.length > 0 && !this.closed && this.transport.writable) this.transport.write(bytes);
  }
}
