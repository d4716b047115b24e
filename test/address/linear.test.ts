import { describe, expect, it } from 'vitest';
import { parse as address } from '../../src/generated/address.js';
import { parse as bindingUrl } from '../../src/generated/binding-url.js';
import { parse as selector } from '../../src/generated/selector.js';

/** A generated parser reaches its text only through string methods, so counting their calls counts its steps. */
function steps(parse, text) {
  let count = 0;
  const counted = new Proxy(Object(text), {
    get(_target, key) {
      count++;
      return typeof text[key] === 'function' ? text[key].bind(text) : text[key];
    },
  });
  try {
    parse(counted, { enter: () => true, leave: () => true });
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  return count;
}

describe.each([
  [
    'address',
    address,
    ['', 'q/', 'q;{k:', 'q;{k:['],
    ["'", "'\\',", '"\\",\'\\\',', '\\', '\\x', '1', '1.', ' ', '{k:', '[', "a'", '1 ,'],
  ],
  ['binding URL', bindingUrl, ['', 'a://', "a://b//?k='"], ['/', ' ', 'a', "'&k='v"]],
  [
    'selector',
    selector,
    ['', 'a in ('],
    ['(', 'not ', '-', 'a+', 'a or ', "'", '1', '0', '1,', '(a in (', '(a between '],
  ],
])('the %s parser', (_name, parse, starts, pieces) => {
  it('takes twice the steps for twice the text, however it is built to force backtracking', () => {
    for (const start of starts) {
      for (const piece of pieces) {
        const [short, long] = [100, 200].map((count) => steps(parse, `${start}${piece.repeat(count)} ^`));
        expect(short).toBeGreaterThan(0);
        expect(long / short, start + piece).toBeLessThan(2.2);
      }
    }
  });
});
