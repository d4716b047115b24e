import { DecodeError } from '../message/reader.js';
import { described, NULL, plainMapOf, textOf, type Value } from '../message/value.js';
import type { PlainMap } from '../support/plain.js';

/** The numeric descriptors of the composite types that we read (AMQP 1.0, parts 2.7, 3.4 and 3.5). */
export const CODES = {
  open: 0x10,
  begin: 0x11,
  attach: 0x12,
  flow: 0x13,
  transfer: 0x14,
  disposition: 0x15,
  detach: 0x16,
  end: 0x17,
  close: 0x18,
  error: 0x1d,
  received: 0x23,
  accepted: 0x24,
  rejected: 0x25,
  released: 0x26,
  modified: 0x27,
  source: 0x28,
  target: 0x29,
  coordinator: 0x30,
} as const;

export type CompositeName = keyof typeof CODES;

export function codeOfDescriptor(descriptor: Value): number {
  if (descriptor.type === 'ulong') return Number(descriptor.value);
  const name = /^amqp:([a-z]+):list$/.exec(textOf(descriptor) ?? '')?.[1] ?? '';
  return Object.hasOwn(CODES, name) ? CODES[name as CompositeName] : -1;
}

/** The fields of a composite value, by position. A missing or null field reads as undefined. */
export class Fields {
  readonly code: number;
  private readonly items: readonly Value[];

  constructor(value: Value) {
    if (value.type !== 'described' || value.value.type !== 'list') throw new DecodeError('expected a described list');
    this.code = codeOfDescriptor(value.descriptor);
    this.items = value.value.value;
  }

  value(index: number): Value | undefined {
    const item = this.items[index];
    return item?.type === 'null' ? undefined : item;
  }

  number(index: number): number | undefined {
    const item = this.value(index)?.value;
    if (item === undefined) return undefined;
    if (typeof item !== 'number' && typeof item !== 'bigint') throw new DecodeError('a field is not a number');
    return Number(item);
  }

  flag(index: number): boolean {
    return this.value(index)?.value === true;
  }

  text(index: number): string | undefined {
    return textOf(this.value(index));
  }

  /** A field that holds one symbol or an array of them. */
  symbols(index: number): string[] {
    const item = this.value(index);
    const items = item?.type === 'array' || item?.type === 'list' ? item.value : [item];
    return items.flatMap((member) => textOf(member) ?? []);
  }

  map(index: number): PlainMap {
    const item = this.value(index);
    return plainMapOf(item?.type === 'map' ? item.value : []);
  }

  composite(index: number): Fields | undefined {
    const item = this.value(index);
    return item && new Fields(item);
  }
}

export function composite(name: CompositeName, fields: readonly (Value | undefined)[]): Value {
  const used = fields.slice(0, fields.findLastIndex((field) => field !== undefined) + 1);
  return described(BigInt(CODES[name]), { type: 'list', value: used.map((field) => field ?? NULL) });
}

export const uint = (value: number | undefined): Value | undefined =>
  value === undefined ? undefined : { type: 'uint', value };

export const flag = (value: boolean | undefined): Value | undefined =>
  value === undefined ? undefined : { type: 'boolean', value };
