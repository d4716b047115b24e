import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseAddress, parseOptionTree } from '../../src/address/parse.js';
import { printAddress } from '../../src/address/print.js';
import { readAddress } from '../../src/address/read.js';
import { plainMapOf } from '../../src/address/tree.js';
import { errorOf, failsCleanly, SEEDED, soupOf } from './faults.js';

describe('address syntax', () => {
  it.each([
    ["it's", "it's", null],
    ["it's/o'clock's'", 'its/oclocks', null],
    ["bob's; {k: 'v'}", "bob's", null],
    ['dom\\user', 'dom\\user', null],
    ['a\\ b', 'a b', null],
    ['a\\\\b', 'a\\b', null],
    [' a / b ', 'a', 'b'],
    ["q/'a b'/c", 'q', 'a b/c'],
    ['q/5"', 'q', '5"'],
    ['{a,b}[1]', '{a,b}[1]', null],
    ["'dir\\'", 'dir\\', null],
  ])('%j has the name %j and the subject %j', (text, name, subject) => {
    expect(parseAddress(text)).toMatchObject({ name, subject });
  });

  it.each([
    ['-0', 0],
    ['5.', 5],
    ['-1.5E-2', -0.015],
    ['1e999', '1e999'],
    ['0x10', '0x10'],
    ['5abc', '5abc'],
    ['-9223372036854775808', -(2n ** 63n)],
    ['+18446744073709551615', 2n ** 64n - 1n],
    ['fAlSe', false],
    ['truely', 'truely'],
    ['none', 'none'],
    ["'None'", 'None'],
    ["'5'", '5'],
    ['a;b', 'a;b'],
    ['a\\n', 'a\\n'],
    ["'\\t\\101\\x41\\u0041\\U0001F600\\\\\\\"'", '\tAAA😀\\"'],
    ["'C:\\users\\new'", 'C:\\users\\new'],
    ["'C:\\dir\\'", 'C:\\dir\\'],
    ['[[], {}, [1,],]', [[], {}, [1]]],
  ])('the value %s is read', (text, value) => {
    expect(parseAddress(`q; {k: ${text}, z: 'end'}`).options).toEqual({ k: value, z: 'end' });
  });

  it.each([
    ['', 'expected a name'],
    ['my queue', 'put quotes round a name or subject that holds spaces\n  my queue\n     ^^^^^'],
    ['q {mode: browse}', "expected ';' before the options"],
    ['/queues/orders', "put quotes round a name that holds '/'"],
    ["q; {k: 'v}", "this quote is never closed\n  q; {k: 'v}\n         ^^^"],
    ['q; {create always}', "expected ':'\n  q; {create always}\n             ^"],
    ['q; {a: 1\n', "expected ',' or '}'\n  q; {a: 1\n          ^"],
    ['q; {,}', "expected an option name or '}'"],
    ['q; {a: [1,,]}', 'a value'],
    ["q; {a: 'x''y'}", "expected ',' or '}'"],
  ])('%j is refused with a caret', (text, message) => {
    expect(errorOf(() => parseAddress(text))).toContain(message);
  });

  it('takes 64 KiB and 32 levels, and names the limit beyond them', () => {
    const nested = (depth) => `q; {k: ${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
    expect(parseAddress('q'.repeat(65536)).name).toHaveLength(65536);
    expect(errorOf(() => parseAddress('é'.repeat(32769)))).toContain('64 KiB');
    expect(parseAddress(nested(32)).options.k).toHaveLength(1);
    expect(errorOf(() => parseAddress(nested(33)))).toContain('limit of 32');
    expect(parseAddress(`q; {k: [${'[],'.repeat(99)}]}`).options.k).toHaveLength(99);
  });

  it('reads back whatever it prints', () => {
    const text = fc.oneof(fc.string({ unit: 'binary' }), soupOf([...'\'"\\/;{}:, \nxu1.e-', 'true', 'None']));
    const { map } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.oneof(text, fc.constantFrom(null, true, false), fc.double({ noNaN: true, noDefaultInfinity: true })),
        fc.bigInt({ min: 2n ** 53n, max: 2n ** 64n }),
        fc.array(tie('value'), { maxLength: 3 }),
        tie('map'),
      ),
      map: fc.dictionary(text, tie('value'), { maxKeys: 3, noNullPrototype: true }),
    }));
    const address = fc.record({ name: text, subject: text.map((subject) => subject || null), options: map });
    fc.assert(
      fc.property(address, (parsed) => {
        expect(parseAddress(printAddress(parsed))).toEqual(parsed);
      }),
      SEEDED,
    );
  });

  it('gives a result or a clean error for any text', () => {
    const words = ['q; {', 'node:', 'link:', 'x-declare:', 'x-bindings:', 'filter:', 'direct://', "durable='", '\x1b'];
    const soup = soupOf([...words, ...'{}[],:;/\\\'"?&@# 1a']);
    fc.assert(
      fc.property(fc.oneof(soup, fc.string({ unit: 'binary' })), (text) => failsCleanly(() => readAddress(text))),
      SEEDED,
    );
  });
});

describe('an option map on its own', () => {
  it('is read like the options of an address', () => {
    expect(plainMapOf(parseOptionTree(' {heartbeat: 5, reconnect: true} ', 'options'))).toEqual({
      heartbeat: 5,
      reconnect: true,
    });
  });

  it.each(["{password: 'hunter2", '{password: a:hunter2}', '{password hunter2}', '{url: me/hunter2@host}'])(
    'hides the password in the error for %s',
    (text) => {
      expect(errorOf(() => parseOptionTree(text, 'options'))).toMatch(/^bad options: (?!.*hunter)/s);
    },
  );

  it("uses the caller's mask", () => {
    expect(errorOf(() => parseOptionTree('{pin: 12 34}', 'options', (text) => text.replace(/\d/g, '*')))).toContain(
      '{pin: ** **}',
    );
  });
});
