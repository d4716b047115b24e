import { MessagingError } from '../support/errors.js';
import { Slicer } from '../support/slicer.js';
import { WIDEST_CODE } from './codes.js';
import { CHUNK_BYTES } from './message.js';
import { type ArrayValue, type Entry, MAX_DEPTH, type Value } from './value.js';

/** Text of up to this many UTF-16 units has a one-byte size whatever it holds. */
const SURELY_SHORT = 85;
const SHORT_SOURCE_BYTES = 1024;

/**
 * Writes AMQP values. `take` hands out what was written and carries on in the same
 * slab, so many small messages cost one allocation.
 */
export class Writer {
  bytes: Buffer;
  at = 0;
  private start = 0;
  private readonly slabBytes: number;
  private readonly slicer = new Slicer();

  constructor(slabBytes = CHUNK_BYTES) {
    this.slabBytes = slabBytes;
    this.bytes = Buffer.allocUnsafe(0);
  }

  /** Bytes written since the last `take`. Positions are counted from there, since `reserve` may move the bytes. */
  get length(): number {
    return this.at - this.start;
  }

  take(): Buffer {
    const written = this.slicer.slice(this.bytes, this.start, this.at);
    this.start = this.at;
    return written;
  }

  /** Starts the slab again. All that `take` has handed out must be out of use. */
  reuse(): void {
    this.at = this.start = 0;
  }

  /** Forgets what was written after `length`. */
  truncate(length: number): void {
    this.at = this.start + length;
  }

  /** Makes room for `count` more bytes at `bytes[at]`. */
  reserve(count: number): void {
    if (count > this.bytes.length - this.at) this.grow(count);
  }

  private grow(count: number): void {
    const { length } = this;
    const grown = Buffer.allocUnsafe(Math.max(this.slabBytes, length * 2 + count + 64));
    this.bytes.copy(grown, 0, this.start, this.at);
    this.bytes = grown;
    this.start = 0;
    this.at = length;
  }

  u8(value: number): void {
    this.reserve(1);
    this.bytes[this.at++] = value;
  }

  u32(value: number): void {
    this.reserve(4);
    this.at = this.bytes.writeUInt32BE(value, this.at);
  }

  /** Overwrites four bytes at a position that `length` gave earlier. */
  patch(position: number, value: number): void {
    this.bytes.writeUInt32BE(value, this.start + position);
  }

  raw(source: Uint8Array): void {
    this.reserve(source.length);
    this.bytes.set(source, this.at);
    this.at += source.length;
  }

  /** Making a slice costs more than copying a short source whole, and moving the wanted part into place. */
  range(source: Buffer, start: number, end: number): void {
    if (source.length > SHORT_SOURCE_BYTES) this.raw(source.subarray(start, end));
    else {
      this.reserve(source.length);
      const { bytes, at } = this;
      bytes.set(source, at);
      bytes.copyWithin(at, at + start, at + end);
      this.at = at + end - start;
    }
  }

  utf8(value: string): void {
    this.reserve(value.length < 4096 ? value.length * 3 : Buffer.byteLength(value));
    this.at += this.bytes.write(value, this.at);
  }

  /** Bytes as they are, or text as UTF-8, with no constructor or size. */
  plain(piece: string | Buffer): void {
    if (typeof piece === 'string') this.utf8(piece);
    else this.raw(piece);
  }

  /** The start of a described value with a small numeric descriptor. */
  descriptor(code: number): void {
    this.u8(0);
    this.u8(0x53);
    this.u8(code);
  }

  /** The constructor and size of a binary (0xa0), string (0xa1) or symbol (0xa3). */
  sized(code: number, size: number): void {
    if (size < 256) {
      this.u8(code);
      this.u8(size);
    } else {
      this.u8(code | 0x10);
      this.u32(size);
    }
  }

  text(value: string, code = 0xa1): void {
    if (value.length > SURELY_SHORT) {
      this.sized(code, Buffer.byteLength(value));
      this.utf8(value);
      return;
    }
    this.reserve(2 + value.length * 3);
    const size = this.bytes.write(value, this.at + 2);
    this.bytes[this.at] = code;
    this.bytes[this.at + 1] = size;
    this.at += 2 + size;
  }

  write(item: Value, depth = 0): void {
    if (item.type === 'string') this.text(item.value);
    else if (item.type === 'symbol') this.text(item.value, 0xa3);
    else if (item.type === 'boolean') this.u8(item.value ? 0x41 : 0x42);
    else if (item.type === 'binary') {
      this.sized(0xa0, item.value.length);
      this.raw(item.value);
    } else if (item.type === 'described') {
      checkDepth(depth);
      this.u8(0);
      this.write(item.descriptor, depth + 1);
      this.write(item.value, depth + 1);
    } else {
      const code = oneByteCode(item);
      this.u8(code ?? WIDEST_CODE[item.type]);
      if (code === undefined) this.widest(item, depth);
      else this.u8(Number(item.value) & 0xff);
    }
  }

  /** A value in its widest encoding, without the constructor. */
  private widest(item: Value, depth: number): void {
    this.reserve(16);
    const { bytes, at } = this;
    // biome-ignore format: one row a type
    switch (item.type) {
      case 'null': break;
      case 'boolean': this.u8(item.value ? 1 : 0); break;
      case 'ubyte': this.at = bytes.writeUInt8(item.value, at); break;
      case 'byte': this.at = bytes.writeInt8(item.value, at); break;
      case 'ushort': this.at = bytes.writeUInt16BE(item.value, at); break;
      case 'short': this.at = bytes.writeInt16BE(item.value, at); break;
      case 'uint': case 'char': this.u32(item.value); break;
      case 'int': this.at = bytes.writeInt32BE(item.value, at); break;
      case 'float': this.at = bytes.writeFloatBE(item.value, at); break;
      case 'double': this.at = bytes.writeDoubleBE(item.value, at); break;
      case 'ulong': this.at = bytes.writeBigUInt64BE(item.value, at); break;
      case 'long': case 'timestamp': this.at = bytes.writeBigInt64BE(item.value, at); break;
      case 'uuid': case 'decimal32': case 'decimal64': case 'decimal128': this.raw(item.value); break;
      case 'binary': this.u32(item.value.length); this.raw(item.value); break;
      case 'string': case 'symbol': this.u32(Buffer.byteLength(item.value)); this.utf8(item.value); break;
      case 'list': case 'map': case 'array': this.compound(item, depth); break;
    }
  }

  private compound(item: Extract<Value, { type: 'list' | 'map' }> | ArrayValue, depth: number): void {
    checkDepth(depth);
    const sizeAt = this.length;
    this.u32(0);
    this.u32(item.value.length * (item.type === 'map' ? 2 : 1));
    if (item.type === 'list') for (const member of item.value) this.write(member, depth + 1);
    else if (item.type === 'map') this.entries(item.value, depth + 1);
    else {
      if (item.descriptor !== undefined) {
        this.u8(0);
        this.write(item.descriptor, depth + 1);
      }
      this.u8(WIDEST_CODE[item.element]);
      for (const member of item.value) this.widest(member, depth + 1);
    }
    this.patch(sizeAt, this.length - sizeAt - 4);
  }

  private entries(entries: readonly Entry[], depth: number): void {
    for (const [key, value] of entries) {
      this.write(key, depth);
      this.write(value, depth);
    }
  }
}

function oneByteCode({ type, value }: Value): number | undefined {
  if ((type === 'uint' || type === 'ulong') && value >= 0 && value < 256) return type === 'uint' ? 0x52 : 0x53;
  if ((type === 'int' || type === 'long') && value >= -128 && value < 128) return type === 'int' ? 0x54 : 0x55;
  return undefined;
}

function checkDepth(depth: number): void {
  if (depth >= MAX_DEPTH) throw new MessagingError('input', `values are nested deeper than the limit of ${MAX_DEPTH}`);
}

export function encodeValue(value: Value): Buffer {
  const writer = new Writer(256);
  writer.write(value);
  return writer.take();
}
