import { ANY_ONE, ANY_RUN, matchesWildcards } from '../selector/wildcard.js';

/**
 * Tests subjects against a topic pattern, in which the word `*` is any one word and `#` is zero or more.
 * As on qpidd, a word may be empty: `a.*` matches `a.`, and `*` matches the empty subject.
 */
export function topicMatcher(pattern: string): (subject: string) => boolean {
  const words = pattern.split('.').map((word) => (word === '#' ? ANY_RUN : word === '*' ? ANY_ONE : word));
  if (words.every((word) => typeof word === 'string')) return (subject) => subject === pattern;
  return (subject) => matchesWildcards(words, subject.split('.'));
}
