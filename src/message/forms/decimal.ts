/** IEEE 754 decimals in the binary integer encoding, which is the one that AMQP names. */
const LAYOUTS = {
  decimal32: { bits: 32n, exponentBits: 8n, bias: 101, digits: 7 },
  decimal64: { bits: 64n, exponentBits: 10n, bias: 398, digits: 16 },
  decimal128: { bits: 128n, exponentBits: 14n, bias: 6176, digits: 34 },
} as const;

type DecimalType = keyof typeof LAYOUTS;

/** The first byte of each value that is not a number; the rest are zero. */
const SPECIALS = { Infinity: '78', '-Infinity': 'f8', NaN: '7c' } as const;
const MOST_PLACES = 40;

const low = (value: bigint, bits: bigint): bigint => value & ((1n << bits) - 1n);

/** Decimal text that `parseDecimal` turns into the same bytes, or else the bytes as `0x…`. */
export function formatDecimal(type: DecimalType, bytes: Buffer): string {
  const hex = `0x${bytes.toString('hex')}`;
  const { bits, exponentBits, bias } = LAYOUTS[type];
  const word = BigInt(hex);
  const large = low(word >> (bits - 3n), 2n) === 3n;
  const rest = bits - exponentBits - (large ? 3n : 1n);
  const digits = String(low(word, rest) | (large ? 4n << rest : 0n));
  const exponent = Number(low(word >> rest, exponentBits)) - bias;
  const number = (word >> (bits - 1n) ? '-' : '') + placePoint(digits, exponent);
  return [number, ...Object.keys(SPECIALS)].find((text) => parseDecimal(type, text)?.equals(bytes)) ?? hex;
}

function placePoint(digits: string, exponent: number): string {
  if (exponent === 0) return digits;
  if (exponent > 0 || exponent < -MOST_PLACES) return `${digits}E${exponent}`;
  const padded = digits.padStart(1 - exponent, '0');
  return `${padded.slice(0, exponent)}.${padded.slice(exponent)}`;
}

/** Undefined when the text is no decimal, or when the type could hold it only by rounding. */
export function parseDecimal(type: DecimalType, text: string): Buffer | undefined {
  const { bits, exponentBits, bias, digits } = LAYOUTS[type];
  const nibbles = Number(bits) / 4;
  if (Object.hasOwn(SPECIALS, text)) {
    return Buffer.from(SPECIALS[text as keyof typeof SPECIALS].padEnd(nibbles, '0'), 'hex');
  }
  if (/^0x[\da-f]+$/i.test(text)) return text.length === nibbles + 2 ? Buffer.from(text.slice(2), 'hex') : undefined;
  const [, sign, whole, fraction = '', power = '0'] = /^([+-]?)(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const significant = (whole + fraction).replace(/^0+/, '');
  const exponent = Number(power) - fraction.length + bias;
  if (significant.length > digits || exponent < 0 || exponent >= 3 * 2 ** (Number(exponentBits) - 2)) return undefined;
  const coefficient = BigInt(significant);
  const large = coefficient >> (bits - exponentBits - 1n) > 0n;
  const rest = bits - exponentBits - (large ? 3n : 1n);
  const marks = (sign === '-' ? 4n : 0n) | (large ? 3n : 0n);
  const word = (marks << (bits - 3n)) | (BigInt(exponent) << rest) | low(coefficient, rest);
  return Buffer.from(word.toString(16).padStart(nibbles, '0'), 'hex');
}
