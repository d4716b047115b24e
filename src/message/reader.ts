import { isUtf8 } from 'node:buffer';
import { typeOfCode } from './codes.js';
import { type Entry, MAX_DEPTH, NULL, type Value } from './value.js';

/** The bytes are not valid AMQP, or are past one of our limits. */
export class DecodeError extends Error {}

const TRUE: Value = { type: 'boolean', value: true };
const FALSE: Value = { type: 'boolean', value: false };

/** Bytes that follow a constructor, by its upper four bits; negative is the width of a size field. */
const WIDTHS = [0, 0, 0, 0, 0, 1, 2, 4, 8, 16, -1, -4, -1, -4, -1, -4] as const;

// An array of nulls takes ten bytes whatever its count, so the count of values is bounded apart from the size.
const SPARE_VALUES = 65_536;
const MAX_VALUES = 8_000_000;

/** Reads AMQP values from `bytes[at, end)`. Binary values share memory with `bytes`. */
export class Reader {
  bytes: Buffer;
  at: number;
  end: number;
  private values = 0;

  constructor(bytes: Buffer, at = 0, end = bytes.length) {
    this.bytes = bytes;
    this.at = at;
    this.end = end;
  }

  reset(bytes: Buffer, at: number, end: number): this {
    this.bytes = bytes;
    this.at = at;
    this.end = end;
    this.values = 0;
    return this;
  }

  /** Steps over `count` bytes and returns where they start. */
  take(count: number): number {
    const { at } = this;
    if (count > this.end - at) throw new DecodeError('a value is cut short');
    this.at = at + count;
    return at;
  }

  u8(): number {
    return this.bytes[this.take(1)] as number;
  }

  u32(): number {
    return uintAt(this.bytes, this.take(4));
  }

  /** A size or count, which is one byte or four according to the constructor. */
  size(code: number): number {
    return code & 0x10 ? this.u32() : this.u8();
  }

  /** Steps over one value without looking inside it. */
  skip(): void {
    for (let left = 1; left > 0; left--) {
      const code = this.u8();
      if (code === 0) left += 2;
      else if (code < 0x40) throw unknownCode(code);
      else {
        const width = WIDTHS[code >> 4] as number;
        this.take(width < 0 ? this.size(code) : width);
      }
    }
  }

  read(depth = 0): Value {
    const code = this.u8();
    if (code !== 0) return this.readAs(code, depth);
    checkDepth(depth);
    return { type: 'described', descriptor: this.read(depth + 1), value: this.read(depth + 1) };
  }

  private slice(count: number): Buffer {
    return this.bytes.subarray(this.take(count), this.at);
  }

  private text(count: number): string {
    const start = this.take(count);
    const value = this.bytes.toString('utf8', start, this.at);
    if (value.includes('\ufffd') && !isUtf8(this.bytes.subarray(start, this.at))) {
      throw new DecodeError('a string is not valid UTF-8');
    }
    return value;
  }

  private readAs(code: number, depth: number): Value {
    const { bytes } = this;
    // biome-ignore format: one row an encoding
    switch (code) {
      case 0xa1: case 0xb1: return { type: 'string', value: this.text(this.size(code)) };
      case 0xa3: case 0xb3: return { type: 'symbol', value: this.text(this.size(code)) };
      case 0xa0: case 0xb0: return { type: 'binary', value: this.slice(this.size(code)) };
      case 0x40: return NULL;
      case 0x41: return TRUE;
      case 0x42: return FALSE;
      case 0x56: return this.u8() === 0 ? FALSE : TRUE;
      case 0x43: return { type: 'uint', value: 0 };
      case 0x44: return { type: 'ulong', value: 0n };
      case 0x45: return { type: 'list', value: [] };
      case 0x50: return { type: 'ubyte', value: this.u8() };
      case 0x51: return { type: 'byte', value: bytes.readInt8(this.take(1)) };
      case 0x52: return { type: 'uint', value: this.u8() };
      case 0x53: return { type: 'ulong', value: BigInt(this.u8()) };
      case 0x54: return { type: 'int', value: bytes.readInt8(this.take(1)) };
      case 0x55: return { type: 'long', value: BigInt(bytes.readInt8(this.take(1))) };
      case 0x60: return { type: 'ushort', value: bytes.readUInt16BE(this.take(2)) };
      case 0x61: return { type: 'short', value: bytes.readInt16BE(this.take(2)) };
      case 0x70: return { type: 'uint', value: this.u32() };
      case 0x71: return { type: 'int', value: bytes.readInt32BE(this.take(4)) };
      case 0x72: return { type: 'float', value: bytes.readFloatBE(this.take(4)) };
      case 0x73: return { type: 'char', value: checkCodePoint(this.u32()) };
      case 0x74: return { type: 'decimal32', value: this.slice(4) };
      case 0x80: return { type: 'ulong', value: bytes.readBigUInt64BE(this.take(8)) };
      case 0x81: return { type: 'long', value: bytes.readBigInt64BE(this.take(8)) };
      case 0x82: return { type: 'double', value: bytes.readDoubleBE(this.take(8)) };
      case 0x83: return { type: 'timestamp', value: bytes.readBigInt64BE(this.take(8)) };
      case 0x84: return { type: 'decimal64', value: this.slice(8) };
      case 0x94: return { type: 'decimal128', value: this.slice(16) };
      case 0x98: return { type: 'uuid', value: this.slice(16) };
      case 0xc0: case 0xd0: case 0xc1: case 0xd1: case 0xe0: case 0xf0: return this.compound(code, depth);
      default: throw unknownCode(code);
    }
  }

  private compound(code: number, depth: number): Value {
    checkDepth(depth);
    const start = this.take(this.size(code));
    const outer = this.end;
    const stop = this.at;
    this.at = start;
    this.end = stop;
    const count = this.size(code);
    this.values += count;
    if (this.values > Math.min(MAX_VALUES, this.bytes.length + SPARE_VALUES)) {
      throw new DecodeError(`it holds more values than its size allows, or than the limit of ${MAX_VALUES}`);
    }
    let value: Value;
    if (code >= 0xe0) value = this.array(count, depth + 1);
    else if (code & 1) value = { type: 'map', value: this.entries(count, depth + 1) };
    else {
      const items: Value[] = [];
      while (items.length < count) items.push(this.read(depth + 1));
      value = { type: 'list', value: items };
    }
    if (this.at !== stop) throw new DecodeError('a list, map or array is not as long as it says');
    this.end = outer;
    return value;
  }

  private entries(count: number, depth: number): Entry[] {
    if (count % 2 === 1) throw new DecodeError('a map has a key with no value');
    const entries: Entry[] = [];
    while (entries.length * 2 < count) entries.push([this.read(depth), this.read(depth)]);
    return entries;
  }

  private array(count: number, depth: number): Value {
    // Some encoders leave the constructor out of an empty array.
    if (count === 0 && this.at === this.end) return { type: 'array', element: 'null', value: [] };
    let code = this.u8();
    let descriptor: Value | undefined;
    if (code === 0) {
      descriptor = this.read(depth);
      code = this.u8();
    }
    const element = typeOfCode(code);
    if (element === undefined) throw unknownCode(code);
    const value: Value[] = [];
    while (value.length < count) value.push(this.readAs(code, depth));
    return descriptor === undefined ? { type: 'array', element, value } : { type: 'array', element, descriptor, value };
  }
}

/** What `readUInt32BE` gives, without its checks. */
export function uintAt(bytes: Buffer, at: number): number {
  const high = ((bytes[at] as number) << 24) | ((bytes[at + 1] as number) << 16);
  return (high | ((bytes[at + 2] as number) << 8) | (bytes[at + 3] as number)) >>> 0;
}

/**
 * Where the value at `at` ends, for code that runs for every message and cannot afford a `Reader`. It is -1 for a
 * described value, and for one that is not valid or not whole.
 */
export function valueEnd(bytes: Buffer, at: number): number {
  if (at >= bytes.length || (bytes[at] as number) < 0x40) return -1;
  const width = WIDTHS[(bytes[at] as number) >> 4] as number;
  let end = at + 1 + Math.abs(width);
  if (width < 0 && end <= bytes.length) end += width === -1 ? (bytes[at + 1] as number) : uintAt(bytes, at + 1);
  return end <= bytes.length ? end : -1;
}

function checkDepth(depth: number): void {
  if (depth >= MAX_DEPTH) throw new DecodeError(`values are nested deeper than the limit of ${MAX_DEPTH}`);
}

function checkCodePoint(point: number): number {
  if (point > 0x10ffff) throw new DecodeError('a char is not a Unicode code point');
  return point;
}

function unknownCode(code: number): DecodeError {
  return new DecodeError(`0x${code.toString(16).padStart(2, '0')} is not an AMQP type code`);
}
