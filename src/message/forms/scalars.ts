import { formatUuid, NULL, type Value } from '../value.js';
import { formatDecimal, parseDecimal } from './decimal.js';

export type Scalar = Exclude<Value, { type: 'list' | 'map' | 'array' | 'described' }>;

interface ScalarForm {
  /** What a value of this type looks like, for errors. */
  readonly expects: string;
  /** Takes a JSON value or its text; undefined when it is not of this type. */
  read(json: unknown): Value | undefined;
}

function wholeNumber(json: unknown): bigint | undefined {
  if (typeof json === 'bigint') return json;
  if (typeof json === 'number') return Number.isSafeInteger(json) ? BigInt(json) : undefined;
  return typeof json === 'string' && /^[+-]?\d{1,40}$/.test(json) ? BigInt(json) : undefined;
}

function integer(type: Value['type'], bits: bigint, signed: boolean): ScalarForm {
  const least = signed ? -(1n << (bits - 1n)) : 0n;
  const most = least + (1n << bits) - 1n;
  return {
    expects: `a whole number from ${least} to ${most}`,
    read(json) {
      const whole = wholeNumber(json);
      if (whole === undefined || whole < least || whole > most) return undefined;
      return { type, value: bits === 64n ? whole : Number(whole) } as Value;
    },
  };
}

function floating(type: 'float' | 'double', round: (value: number) => number): ScalarForm {
  return {
    expects: `a number in the range of a ${type}, or NaN, Infinity or -Infinity`,
    read(json) {
      if (json === 'NaN' || json === 'Infinity' || json === '-Infinity') return { type, value: Number(json) };
      const numeric =
        typeof json === 'string'
          ? /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(json)
          : typeof json === 'number' || typeof json === 'bigint';
      const value = numeric ? round(Number(json)) : Number.NaN;
      return Number.isFinite(value) ? { type, value } : undefined;
    },
  };
}

function decimal(type: 'decimal32' | 'decimal64' | 'decimal128', digits: number): ScalarForm {
  return {
    expects: `a number of at most ${digits} digits written as a string, such as "12.50"`,
    read(json) {
      // A JSON number with a fraction has been through a double, which may have rounded it.
      const value = parseDecimal(type, typeof json === 'string' ? json : String(wholeNumber(json)));
      return value && { type, value };
    },
  };
}

function textual(expects: string, read: (text: string) => Value | undefined): ScalarForm {
  return { expects, read: (json) => (typeof json === 'string' && !hasLoneSurrogate(json) ? read(json) : undefined) };
}

export function hasLoneSurrogate(text: string): boolean {
  return !(text as string & { isWellFormed(): boolean }).isWellFormed();
}

/** Node's own decoder steps over whatever is not base64, so the length that comes out is the check. */
export function fromBase64(text: string): Buffer | undefined {
  if (text.length % 4 !== 0 || Buffer.byteLength(text) !== text.length) return undefined;
  const bytes = Buffer.from(text, 'base64');
  return bytes.length === Buffer.byteLength(text, 'base64') ? bytes : undefined;
}

function isoTime(text: string): number {
  const day = /^(\d{4}-\d\d-\d\d)T\d\d:\d\d(:\d\d(\.\d{1,3})?)?(Z|[+-]\d\d:\d\d)$/.exec(text)?.[1];
  // Date.parse would turn 30 February into a day in March.
  return day !== undefined && new Date(day).toJSON()?.startsWith(day) ? Date.parse(text) : Number.NaN;
}

function makeForms(): Record<string, ScalarForm> {
  const milliseconds = integer('timestamp', 64n, true);
  return {
    null: { expects: 'null', read: (json) => (json === null ? NULL : undefined) },
    boolean: {
      expects: 'true or false',
      read(json) {
        const word = typeof json === 'string' || typeof json === 'boolean' ? String(json).toLowerCase() : '';
        return word === 'true' || word === 'false' ? { type: 'boolean', value: word === 'true' } : undefined;
      },
    },
    byte: integer('byte', 8n, true),
    short: integer('short', 16n, true),
    int: integer('int', 32n, true),
    long: integer('long', 64n, true),
    ubyte: integer('ubyte', 8n, false),
    ushort: integer('ushort', 16n, false),
    uint: integer('uint', 32n, false),
    ulong: integer('ulong', 64n, false),
    float: floating('float', Math.fround),
    double: floating('double', Number),
    decimal32: decimal('decimal32', 7),
    decimal64: decimal('decimal64', 16),
    decimal128: decimal('decimal128', 34),
    timestamp: {
      expects: 'milliseconds since 1970, or a time with its zone such as 2030-01-31T12:00:00Z',
      read: (json) => milliseconds.read(json) ?? milliseconds.read(typeof json === 'string' && isoTime(json)),
    },
    char: textual('one character, or its code such as U+00E9', (text) => {
      const value = /^.$/su.test(text) ? text.codePointAt(0) : Number(`0x${/^U\+(\w{4,6})$/.exec(text)?.[1]}`);
      return value !== undefined && value <= 0x10ffff ? { type: 'char', value } : undefined;
    }),
    uuid: textual('hexadecimal digits in groups of 8-4-4-4-12', (text) =>
      /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text)
        ? { type: 'uuid', value: Buffer.from(text.replaceAll('-', ''), 'hex') }
        : undefined,
    ),
    string: textual('a string', (value) => ({ type: 'string', value })),
    symbol: textual('a string', (value) => ({ type: 'symbol', value })),
    binary: textual('base64', (text) => {
      const value = fromBase64(text);
      return value && { type: 'binary', value };
    }),
    'binary-text': textual('a string', (text) => ({ type: 'binary', value: Buffer.from(text) })),
  };
}

let forms: ReadonlyMap<string, ScalarForm> | undefined;

/** The scalar types by name, as `types` and typed properties spell them. */
export function scalarForms(): ReadonlyMap<string, ScalarForm> {
  forms ??= new Map(Object.entries(makeForms()));
  return forms;
}

/** The shortest decimal that is still the same float: 0.1, not 0.10000000149011612. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits < 10; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** A scalar as JSON. What a JSON number would not carry exactly is a string, and binary is base64. */
export function scalarToJson(item: Scalar): null | boolean | number | string {
  switch (item.type) {
    case 'long':
    case 'ulong':
    case 'timestamp':
      return Number.isSafeInteger(Number(item.value)) ? Number(item.value) : String(item.value);
    case 'float':
    case 'double':
      if (Object.is(item.value, -0)) return '-0';
      if (!Number.isFinite(item.value)) return String(item.value);
      return item.type === 'float' ? shortestFloat(item.value) : item.value;
    case 'char':
      return item.value >> 11 === 0x1b
        ? `U+${item.value.toString(16).toUpperCase()}`
        : String.fromCodePoint(item.value);
    case 'uuid':
      return formatUuid(item.value);
    case 'binary':
      return item.value.toString('base64');
    case 'decimal32':
    case 'decimal64':
    case 'decimal128':
      return formatDecimal(item.type, item.value);
    default:
      return item.value;
  }
}
