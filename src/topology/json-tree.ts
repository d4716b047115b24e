import { type Entry, type Place, type Scalar, scalarOf, type Tree } from '../address/tree.js';
import { caret } from '../support/caret.js';
import { MessagingError } from '../support/errors.js';

// JSON.parse would round 64-bit integers, keep the last of two equal keys in silence, and forget where values stood.

/** Gives a value its final form. `bare` is set for a `${name}` that stands outside quotes. */
export type Fill = (text: string, place: Place, bare: boolean) => Scalar['value'];

const MAX_DEPTH = 32;
const SPACE = /[ \t\r\n]*/y;
const STRING = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?/y;
const WORD = /true|false|null/y;
const PLACEHOLDER = /\$\{[^}\n]*\}/y;

export function lineOf({ source, start }: Place): number {
  return source.slice(0, start).split(/\r\n?|\n/).length;
}

/** Bad input, with its line and a caret. The caller puts the file's name in front. */
export function faultAt(place: Place, message: string): MessagingError {
  return new MessagingError(
    'input',
    `line ${lineOf(place)}: ${message}\n${caret(place.source, place.start, place.end)}`,
  );
}

export function readJson(source: string, fill: Fill): Tree {
  let at = 0;
  const from = (start: number): Place => ({ source, start, end: at });
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    const found = pattern.exec(source)?.[0];
    at += found?.length ?? 0;
    return found;
  };
  const skip = (mark: string): boolean => {
    take(SPACE);
    const found = source[at] === mark;
    if (found) at++;
    return found;
  };
  const expected = (what: string): never => {
    throw faultAt({ source, start: at, end: at + 1 }, `not valid JSON: expected ${what}`);
  };

  function string(): string | undefined {
    const start = at;
    const written = take(STRING);
    if (written === undefined) return source[at] === '"' ? expected('this string to end on its line') : undefined;
    try {
      return JSON.parse(written) as string;
    } catch {
      throw faultAt(from(start), 'not valid JSON: a string holds a control character or a lone backslash');
    }
  }

  function number(written: string, place: Place): number | bigint {
    const value = Number(written);
    const whole = /^-?\d+$/.test(written);
    if (whole ? Number.isSafeInteger(value) : Number.isFinite(value)) return value;
    if (whole && Math.abs(value) <= 2 ** 64) return BigInt(written);
    throw faultAt(place, 'this number is too large');
  }

  function members<Member>(close: string, member: () => Member): Member[] {
    const found: Member[] = [];
    if (skip(close)) return found;
    do found.push(member());
    while (skip(','));
    return skip(close) ? found : expected(`',' or '${close}'`);
  }

  function entry(seen: Set<string>, depth: number): Entry {
    take(SPACE);
    const start = at;
    const key = scalarOf(string() ?? expected('a key in double quotes'), from(start));
    if (seen.has(key.text)) throw faultAt(key.place, 'this key is given twice');
    seen.add(key.text);
    return skip(':') ? { key, value: value(depth + 1) } : expected("':'");
  }

  function value(depth: number): Tree {
    take(SPACE);
    const start = at;
    if (depth > MAX_DEPTH) throw faultAt(from(start), `nested deeper than the limit of ${MAX_DEPTH}`);
    if (skip('[')) return { kind: 'list', items: members(']', () => value(depth + 1)), place: from(start) };
    if (skip('{')) {
      const seen = new Set<string>();
      return { kind: 'map', entries: members('}', () => entry(seen, depth)), place: from(start) };
    }
    const quoted = string();
    const text = quoted ?? take(PLACEHOLDER);
    if (text !== undefined) return scalarOf(fill(text, from(start), quoted === undefined), from(start));
    const digits = take(NUMBER);
    if (digits !== undefined) return scalarOf(number(digits, from(start)), from(start));
    return scalarOf(JSON.parse(take(WORD) ?? expected('a value')) as boolean | null, from(start));
  }

  const tree = value(0);
  take(SPACE);
  return at === source.length ? tree : expected('the end of the file');
}
