import fc from 'fast-check';
import { WIDEST_CODE } from '../../src/message/codes.js';

export const SEEDED = { seed: 20_101, numRuns: 250 };

const AWKWARD = [
  ...['', '0', '1', '10', '-1', '__proto__', 'constructor', 'toJSON', 'a/b', '~0', 'qpid.subject', 'NaN', 'body'],
  ...['"', '\\', '\0', '\n', '\u001b[2J', '\u007f', '\u009b', '\u202e', '\ufeff', '\ufffd', 'é', '😀', 'x'.repeat(256)],
];

export const anyText = fc.oneof(fc.string(), fc.constantFrom(...AWKWARD), fc.string({ unit: 'binary' }));
const fixedBytes = (length) => fc.uint8Array({ minLength: length, maxLength: length }).map((b) => Buffer.from(b));
export const anyBytes = fc.oneof(anyText, fc.uint8Array()).map((source) => Buffer.from(source));
const range = (min, max) => fc.integer({ min, max });
const bigRange = (min, max) =>
  fc.oneof(
    fc.bigInt({ min, max }),
    fc.bigInt({ min: min < 0n ? -300n : 0n, max: 300n }),
    fc.constantFrom(2n ** 31n - 1n, 2n ** 31n, 2n ** 53n - 1n, 2n ** 53n, 2n ** 53n + 1n),
  );
const oddNumbers = fc.constantFrom(0, -0, 1, 2 ** 31, 2 ** 63, Number.NaN, Infinity, -Infinity);
const signed64 = bigRange(-(2n ** 63n), 2n ** 63n - 1n);

const SCALARS = {
  null: fc.constant(null),
  boolean: fc.boolean(),
  ubyte: range(0, 255),
  ushort: range(0, 65_535),
  uint: range(0, 2 ** 32 - 1),
  ulong: bigRange(0n, 2n ** 64n - 1n),
  byte: range(-128, 127),
  short: range(-32_768, 32_767),
  int: fc.integer(),
  long: signed64,
  float: fc.oneof(fc.float(), oddNumbers),
  double: fc.oneof(fc.double(), oddNumbers),
  decimal32: fixedBytes(4),
  decimal64: fixedBytes(8),
  decimal128: fixedBytes(16),
  char: fc.oneof(range(0, 0x10ffff), range(0xd7ff, 0xe000)),
  timestamp: signed64,
  uuid: fixedBytes(16),
  binary: anyBytes,
  string: anyText,
  symbol: anyText,
};

const few = (item, minLength = 0) => fc.array(item, { minLength, maxLength: 3 });
export const valueOfType = (type) => SCALARS[type].map((value) => ({ type, value }));
const anyScalar = fc.oneof(...Object.keys(SCALARS).map(valueOfType));

function entriesOf(value) {
  const keys = [valueOfType('string'), valueOfType('string'), valueOfType('symbol'), value];
  return fc.oneof(...keys.map((key) => few(fc.tuple(key, value))));
}

/** For each type but `described`, values of it whose members are `inner`'s. */
function typesAbove(inner, innerTypes) {
  const arrays = Object.entries(innerTypes).map(([element, item]) =>
    fc
      .tuple(few(item), fc.option(inner, { nil: undefined, freq: 2 }))
      .map(([value, descriptor]) => ({ type: 'array', element, value, ...(descriptor && { descriptor }) })),
  );
  return {
    ...innerTypes,
    list: few(inner).map((value) => ({ type: 'list', value })),
    map: entriesOf(inner).map((value) => ({ type: 'map', value })),
    array: fc.oneof(...arrays),
  };
}

function valuesUpTo(depth) {
  let value = anyScalar;
  let types = Object.fromEntries(Object.keys(WIDEST_CODE).flatMap((t) => (t in SCALARS ? [[t, valueOfType(t)]] : [])));
  for (let level = 0; level < depth; level++) {
    types = typesAbove(value, types);
    const described = fc.tuple(value, value).map(([descriptor, value]) => ({ type: 'described', descriptor, value }));
    value = fc.oneof({ arbitrary: anyScalar, weight: 4 }, types.list, types.map, types.array, described);
  }
  return value;
}

export const anyValue = valuesUpTo(3);
const anyEntries = entriesOf(fc.oneof({ arbitrary: anyScalar, weight: 5 }, valuesUpTo(1)));
const anyId = fc.oneof(...['string', 'ulong', 'uuid', 'binary', 'int'].map(valueOfType));

const anyBody = fc.oneof(
  { arbitrary: anyValue.map((value) => ({ kind: 'value', value })), weight: 3 },
  few(anyBytes, 1).map((sections) => ({ kind: 'data', sections })),
  few(few(valuesUpTo(1)), 1).map((sections) => ({ kind: 'sequence', sections })),
);

const HEAD = {
  durable: fc.boolean(),
  priority: SCALARS.ubyte,
  ttl: SCALARS.uint,
  firstAcquirer: fc.boolean(),
  deliveryCount: SCALARS.uint,
  deliveryAnnotations: anyEntries,
  messageAnnotations: anyEntries,
  messageId: anyId,
  userId: anyBytes,
  to: anyText,
  subject: anyText,
  replyTo: anyText,
  correlationId: anyId,
  contentType: anyText,
  contentEncoding: anyText,
  absoluteExpiryTime: signed64,
  creationTime: signed64,
  groupId: anyText,
  groupSequence: SCALARS.uint,
  replyToGroupId: anyText,
};

const someOf = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });

/** Any message that the codec can hold, other than one with no section at all. */
export const anyMessage = someOf({ ...HEAD, properties: anyEntries, body: anyBody, footer: anyEntries }).filter(
  (message) => Object.keys(message).length > 0,
);

const flatValue = fc.oneof(...['string', 'string', 'int', 'boolean'].map(valueOfType));

/** The usual message, which the fast paths take, and its near neighbours. */
export const flatMessage = fc
  .tuple(
    fc.oneof(fc.constantFrom({}, { subject: 'a.b' }, { subject: 'a.c' }, { durable: true }), someOf(HEAD)),
    someOf({ properties: few(fc.tuple(valueOfType('string'), flatValue)) }),
    fc.oneof(
      valueOfType('string').map((value) => ({ kind: 'value', value })),
      anyBytes.map((bytes) => ({ kind: 'data', sections: [bytes] })),
    ),
  )
  .map(([head, properties, body]) => ({ ...head, ...properties, body }));

/** The bytes with a few of them changed, added or removed. */
export function damaged(source, replacement = range(0, 255)) {
  const edit = fc.tuple(fc.nat(), range(0, 1), fc.array(replacement, { maxLength: 1 }));
  return fc.tuple(source, fc.array(edit, { minLength: 1, maxLength: 2 })).map(([original, edits]) => {
    const bytes = [...original];
    for (const [at, removed, added] of edits) bytes.splice(at % (bytes.length + 1), removed, ...added);
    return Buffer.from(bytes);
  });
}
