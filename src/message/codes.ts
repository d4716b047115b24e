import type { ElementType } from './value.js';

/** The widest encoding of each type (AMQP 1.0, part 1.6): the one that holds any of its values. */
export const WIDEST_CODE: Readonly<Record<ElementType, number>> = {
  null: 0x40,
  boolean: 0x56,
  ubyte: 0x50,
  ushort: 0x60,
  uint: 0x70,
  ulong: 0x80,
  byte: 0x51,
  short: 0x61,
  int: 0x71,
  long: 0x81,
  float: 0x72,
  double: 0x82,
  decimal32: 0x74,
  decimal64: 0x84,
  decimal128: 0x94,
  char: 0x73,
  timestamp: 0x83,
  uuid: 0x98,
  binary: 0xb0,
  string: 0xb1,
  symbol: 0xb3,
  list: 0xd0,
  map: 0xd1,
  array: 0xf0,
};

const SHORT_CODES: ReadonlyMap<number, ElementType> = new Map([
  [0x41, 'boolean'],
  [0x42, 'boolean'],
  [0x43, 'uint'],
  [0x44, 'ulong'],
  [0x45, 'list'],
  [0x52, 'uint'],
  [0x53, 'ulong'],
  [0x54, 'int'],
  [0x55, 'long'],
  [0xa0, 'binary'],
  [0xa1, 'string'],
  [0xa3, 'symbol'],
  [0xc0, 'list'],
  [0xc1, 'map'],
  [0xe0, 'array'],
]);

export function typeOfCode(code: number): ElementType | undefined {
  return (
    SHORT_CODES.get(code) ?? (Object.keys(WIDEST_CODE) as ElementType[]).find((type) => WIDEST_CODE[type] === code)
  );
}
