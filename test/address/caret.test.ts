import stringWidth from 'string-width';
import { describe, expect, it } from 'vitest';
import { caret } from '../../src/support/caret.js';

describe('a caret', () => {
  it('shows only the line of the fault', () => {
    expect(caret('one\r\n\ttwo bad\r\nthree', 10, 18)).toBe('   two bad\n       ^^^');
  });

  it('points past the last word when the text stops short', () => {
    expect(caret('a {\n\n', 5, 5)).toBe('  a {\n     ^');
  });

  it.each(['注文', '한글', 'ｆｕｌｌ', '😀', 'e\u0301', 'über'])('stays aligned after %s', (word) => {
    const [, marks] = caret(`${word} ${word}`, word.length + 1, 2 * word.length + 1).split('\n');
    expect(marks).toBe(' '.repeat(stringWidth(word) + 3) + '^'.repeat(stringWidth(word)));
  });

  it('spells out control characters', () => {
    expect(caret('\x1b[2J x', 5, 6)).toBe('  \\x1b[2J x\n          ^');
  });

  it('cuts a long line to the part around the fault', () => {
    const [line, marks] = caret(`${'a'.repeat(30000)}X${'b'.repeat(30000)}`, 30000, 30001).split('\n');
    expect(line).toMatch(/^ {2}\.\.\.a{1,50}Xb{1,50}\.\.\.$/);
    expect(marks.indexOf('^')).toBe(line.indexOf('X'));
  });
});
