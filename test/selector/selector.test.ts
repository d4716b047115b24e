import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { evaluate, matches } from '../../src/selector/evaluate.js';
import { parseSelector } from '../../src/selector/parse.js';
import { escapeLike, quoteIdentifier, quoteLiteral } from '../../src/selector/quote.js';
import { errorOf, failsCleanly, SEEDED, soupOf } from '../address/faults.js';

const PROPERTIES = {
  colour: 'red',
  size: 7,
  ratio: 0.5,
  big: 2n ** 53n + 1n,
  ok: true,
  'a-b': 1,
  'a.b': 2,
  größe: 3,
  notes: '😀',
};
const resultOf = (text) => evaluate(parseSelector(text), (name) => PROPERTIES[name]);

describe('a selector', () => {
  it.each([
    ' ',
    "colour = 'red' aNd size > 3",
    'ok OR ok AND FALSE',
    'NOT size = 8',
    '1 + 2 * 3 - 4 - 1 = 2 AND -size = 0 - +7',
    'size / 2 = 3 AND size / 2.0 = 3.5 AND ratio * 2 = 1',
    'big > 9007199254740992 AND -9223372036854775808 < 0',
    '0xFF = 255L AND 077 = 0b111_111 AND 7. = 7 AND .5e1 = 5f AND 09.5 = 9.5d',
    'size BETWEEN 7 AND 8 AND size NOT BETWEEN 1 AND 6',
    "colour IN ('blue', 'red') AND colour NOT IN ('green') AND size IN (gone, 7)",
    "colour LIKE 'r_%' AND colour NOT LIKE 'r.d' AND notes LIKE '_'",
    "'a_%!' LIKE 'a!_!%!!' ESCAPE '!'",
    'gone IS NULL AND size IS NOT NULL',
    '"a-b" = 1 AND a.b = 2 AND größe = 3',
    "'it''s' LIKE 'it_s'",
    'gone = 1 OR ok',
  ])('%j is true', (text) => {
    expect(resultOf(text)).toBe(true);
  });

  it.each([
    "size = '7'",
    "size <> '7'",
    'Colour IS NOT NULL',
    'gone = 1 AND FALSE',
    'size BETWEEN gone AND 1',
    "'ab' LIKE 'a!_' ESCAPE '!'",
    'ok > FALSE',
  ])('%j is false', (text) => {
    expect(resultOf(text)).toBe(false);
  });

  it.each([
    'gone = gone',
    'NOT gone = 1',
    'gone = 1 AND ok',
    'gone + 1 > 0',
    "gone NOT IN ('a')",
    "gone NOT LIKE 'a'",
    'size NOT BETWEEN 1 AND gone',
    'size / 0 = 1',
  ])('%j is unknown, and does not match', (text) => {
    expect(resultOf(text)).toBeNull();
    expect(matches(parseSelector(text), (name) => PROPERTIES[name])).toBe(false);
  });

  it.each([
    ['a = ', 'a name, a value'],
    ['a b', '  a b\n    ^'],
    ['a == 1', "write '='"],
    ['a != 1', "write '<>'"],
    ["a = 'red", 'never closed'],
    ['a = ‘red’', 'a name, a value'],
    ['a IN ()', 'a name, a value'],
    ['in = 1', 'a name, a value'],
    ['a LIKE b', 'a string in single quotes'],
    ["a LIKE 'b' ESCAPE 'cd'", 'one character'],
    ['a = 99999999999999999999', 'out of range'],
    ['a + 1', 'expected a condition'],
    [`${'('.repeat(33)}a${')'.repeat(33)}`, 'limit of 32'],
    [`${'NOT '.repeat(9000)}a`, 'limit of 32'],
  ])('%.30s is refused', (text, message) => {
    expect(errorOf(() => parseSelector(text))).toContain(message);
  });

  it('evaluates the longest chains, and a pattern that would stall a regular expression', () => {
    expect(resultOf(`${'(a) OR '.repeat(9000)}ok`)).toBe(true);
    expect(resultOf(`${'1+'.repeat(30000)}0 = 30000`)).toBe(true);
    expect(resultOf(`'${'a'.repeat(5000)}' LIKE '${'%a'.repeat(1000)}b'`)).toBe(false);
  });

  it('can be built from any name and text', () => {
    const text = fc.oneof(fc.string({ unit: 'binary' }), soupOf([...'\'"%_\\a', 'or', 'NULL']));
    fc.assert(
      fc.property(text, text, text, (name, value, other) => {
        const identifier = quoteIdentifier(name);
        const equal = `${identifier} = ${quoteLiteral(value)}`;
        const like = `${identifier} LIKE ${quoteLiteral(escapeLike(value))} ESCAPE '\\'`;
        for (const selector of [equal, like].map(parseSelector)) {
          expect(matches(selector, (asked) => (asked === name ? value : null))).toBe(true);
          expect(matches(selector, () => other)).toBe(other === value);
        }
      }),
      SEEDED,
    );
  });

  it('gives a result or a clean error for any text', () => {
    const soup = soupOf([' not ', ' and ', ' in ', ' like ', ' is null', 'size', '0x', '0b', ...'()\'"=<+-/,._019el']);
    fc.assert(
      fc.property(soup, (text) => failsCleanly(() => resultOf(text))),
      SEEDED,
    );
  });
});
