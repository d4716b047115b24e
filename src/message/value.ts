import type { Plain, PlainMap } from '../support/plain.js';

export type NumberType = 'ubyte' | 'ushort' | 'uint' | 'byte' | 'short' | 'int' | 'float' | 'double';
export type BigintType = 'ulong' | 'long' | 'timestamp';
export type BytesType = 'binary' | 'uuid' | 'decimal32' | 'decimal64' | 'decimal128';

/** An AMQP value with its exact type. A `char` holds its code point, a `timestamp` milliseconds since 1970. */
export type Value =
  | { readonly type: 'null'; readonly value: null }
  | { readonly type: 'boolean'; readonly value: boolean }
  | { readonly type: NumberType | 'char'; readonly value: number }
  | { readonly type: BigintType; readonly value: bigint }
  | { readonly type: 'string' | 'symbol'; readonly value: string }
  | { readonly type: BytesType; readonly value: Buffer }
  | { readonly type: 'list'; readonly value: readonly Value[] }
  | { readonly type: 'map'; readonly value: readonly Entry[] }
  | ArrayValue
  | { readonly type: 'described'; readonly descriptor: Value; readonly value: Value };

export type ElementType = Exclude<Value['type'], 'described'>;

/** Every item has the type `element`. A descriptor, when there is one, applies to each item. */
export interface ArrayValue {
  readonly type: 'array';
  readonly element: ElementType;
  readonly descriptor?: Value;
  readonly value: readonly Value[];
}

export type Entry = readonly [key: Value, value: Value];

export const MAX_DEPTH = 64;
export const NULL: Value = { type: 'null', value: null };

export const text = (value: string): Value => ({ type: 'string', value });
export const symbol = (value: string): Value => ({ type: 'symbol', value });

export function symbols(names: readonly string[]): Value {
  return { type: 'array', element: 'symbol', value: names.map(symbol) };
}

export function described(descriptor: string | bigint, value: Value): Value {
  const label: Value = typeof descriptor === 'string' ? symbol(descriptor) : { type: 'ulong', value: descriptor };
  return { type: 'described', descriptor: label, value };
}

/** The text of a string or symbol, or of binary, which is how qpidd sends names. */
export function textOf(value: Value | undefined): string | undefined {
  if (value?.type === 'string' || value?.type === 'symbol') return value.value;
  return value?.type === 'binary' ? value.value.toString() : undefined;
}

/** The value under a string or symbol key. */
export function lookUp(entries: readonly Entry[] | undefined, name: string): Value | undefined {
  return entries?.find(([key]) => key.value === name)?.[1];
}

export function formatUuid(bytes: Buffer): string {
  return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

const LONG_LIMIT = 2n ** 63n;

/** A whole number becomes an `int`, or a `long` when it does not fit; any other number a `double`. */
export function fromPlain(plain: Plain): Value {
  if (plain === null) return NULL;
  switch (typeof plain) {
    case 'boolean':
      return { type: 'boolean', value: plain };
    case 'string':
      return text(plain);
    case 'bigint':
      return { type: plain < LONG_LIMIT ? 'long' : 'ulong', value: plain };
    case 'number':
      if (Object.is(plain | 0, plain)) return { type: 'int', value: plain };
      if (Number.isSafeInteger(plain) && plain !== 0) return { type: 'long', value: BigInt(plain) };
      return { type: 'double', value: plain };
    default:
      if (Array.isArray(plain)) return { type: 'list', value: plain.map(fromPlain) };
      return { type: 'map', value: entriesOf(plain) };
  }
}

export function entriesOf(map: PlainMap, key: (name: string) => Value = text): Entry[] {
  return Object.entries(map).map(([name, value]) => [key(name), fromPlain(value)]);
}

/** Drops the AMQP types, for management replies and the like. Binary is read as text; not for message data. */
export function toPlain(value: Value): Plain {
  switch (value.type) {
    case 'ulong':
    case 'long':
    case 'timestamp':
      return Number.isSafeInteger(Number(value.value)) ? Number(value.value) : value.value;
    case 'char':
      return String.fromCodePoint(value.value);
    case 'binary':
      return value.value.toString();
    case 'uuid':
      return formatUuid(value.value);
    case 'decimal32':
    case 'decimal64':
    case 'decimal128':
      return value.value.toString('hex');
    case 'list':
    case 'array':
      return value.value.map(toPlain);
    case 'map':
      return plainMapOf(value.value);
    case 'described':
      return toPlain(value.value);
    default:
      return value.value;
  }
}

export function plainMapOf(entries: readonly Entry[] | undefined): PlainMap {
  return Object.fromEntries((entries ?? []).map(([key, value]) => [String(toPlain(key)), toPlain(value)]));
}
