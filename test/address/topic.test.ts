import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { topicMatcher } from '../../src/address/topic.js';
import { SEEDED } from './faults.js';

function byDefinition([wanted, ...pattern], words) {
  if (wanted === undefined) return words.length === 0;
  if (wanted === '#')
    return byDefinition(pattern, words) || (words.length > 0 && byDefinition(['#', ...pattern], words.slice(1)));
  return words.length > 0 && (wanted === '*' || wanted === words[0]) && byDefinition(pattern, words.slice(1));
}

describe('a topic pattern', () => {
  it.each([
    ['*.news', 'usa.news', true],
    ['*.news', 'news', false],
    ['#.news', 'news', true],
    ['#.news', 'usa.faux.news', true],
    ['a.*', 'a.', true],
    ['#', '', true],
    ['a*', 'ab', false],
    ['a.b', 'a.*', false],
  ])('%j against %j is %s', (pattern, subject, expected) => {
    expect(topicMatcher(pattern)(subject)).toBe(expected);
  });

  it('agrees with the definition', () => {
    const words = fc.array(fc.constantFrom('a', 'b', '', '*', '#'), { minLength: 1, maxLength: 6 });
    fc.assert(
      fc.property(
        words,
        words,
        (pattern, subject) => topicMatcher(pattern.join('.'))(subject.join('.')) === byDefinition(pattern, subject),
      ),
      SEEDED,
    );
  });

  it('finishes where trying every split never would', () => {
    expect(topicMatcher(`${'#.a.'.repeat(1000)}b`)('a.'.repeat(5000))).toBe(false);
  });
});
