import fc from 'fast-check';
import { expect, test } from 'vitest';
import { topicMatcher } from '../../src/address/topic.js';
import { allOf, subjectMatches } from '../../src/brokers/jms/selectors.js';
import { matches } from '../../src/selector/evaluate.js';
import { parseSelector } from '../../src/selector/parse.js';

const WORDS = ['a', 'b', '', '%', '_', "'", '!'];
const dotted = (words, maxLength) =>
  fc.array(fc.constantFrom(...words), { minLength: 1, maxLength }).map((list) => list.join('.'));
const passes = (selector, properties) => matches(parseSelector(selector ?? ''), (name) => properties[name]);

test('a subject selector passes every match, and nothing else when it claims to be exact', () => {
  const patterns = dotted([...WORDS, 'a', 'a', '*', '*', '*', '#', '#'], 5);
  const subjects = fc.array(fc.option(dotted([...WORDS, 'a', 'a', 'a'], 5), { nil: undefined }), { minLength: 30 });
  const agrees = (pattern, list) => {
    const { selector, exact } = subjectMatches(pattern);
    const condition = parseSelector(selector ?? '');
    for (const JMSType of list) {
      const wanted = topicMatcher(pattern)(JMSType ?? '');
      if (wanted || exact)
        expect(
          matches(condition, () => JMSType),
          `${pattern} on ${JMSType}`,
        ).toBe(wanted);
    }
  };
  fc.assert(fc.property(patterns, subjects, agrees), { seed: 4, numRuns: 400 });
});

test.each(['a.*', '*.a.*', '#.a', 'a.#.b', 'a.*.#', '#.a.#'])('the broker alone can match %s', (pattern) => {
  expect(subjectMatches(pattern).exact).toBe(true);
});

test('a pattern with many wildcards costs the broker only a test of its start', () => {
  expect(subjectMatches(`eu.${'#.x.'.repeat(40)}y`)).toEqual({
    selector: "JMSType LIKE 'eu%' ESCAPE '!'",
    exact: false,
  });
});

test("an OR in the user's selector does not get round the subject", () => {
  const selector = allOf(subjectMatches('eu').selector, 'n = 1 OR n = 2');
  expect([passes(selector, { JMSType: 'eu', n: 2 }), passes(selector, { JMSType: 'us', n: 2 })]).toEqual([true, false]);
});
