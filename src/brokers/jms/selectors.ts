// Neither ActiveMQ broker routes by subject, but both show it to selectors as JMSType.
import { topicMatcher } from '../../address/topic.js';
import { escapeLike, quoteLiteral } from '../../selector/quote.js';

/** The brokers turn LIKE into a backtracking regular expression, whose worst case doubles with each wildcard. */
const MOST_WILDCARDS = 6;
const MOST_WORDS = 12;

export interface SubjectSelector {
  /** Undefined when every message passes. */
  readonly selector: string | undefined;
  /** When false, the selector also lets through some subjects that the pattern does not match. */
  readonly exact: boolean;
}

const isWildcard = (word: string): boolean => word === '*' || word === '#';
const like = (words: readonly string[]): string => `LIKE ${quoteLiteral(words.join('.'))} ESCAPE '!'`;
const anyWords = (count: number): string[] => Array<string>(count).fill('%');

function join(operator: string, selectors: readonly (string | undefined)[]): string | undefined {
  const parts = selectors.filter((part) => part !== undefined && part.trim() !== '');
  return parts.length < 2 ? parts[0] : parts.map((part) => `(${part})`).join(` ${operator} `);
}

export const allOf = (...selectors: (string | undefined)[]): string | undefined => join('AND', selectors);
export const anyOf = (...selectors: (string | undefined)[]): string | undefined => join('OR', selectors);

/** A message with no subject counts as having the empty one. */
export function subjectEquals(subject: string): string {
  return subject === '' ? "JMSType IS NULL OR JMSType = ''" : `JMSType = ${quoteLiteral(subject)}`;
}

/** The tightest selector that passes every subject which a topic pattern matches. */
export function subjectMatches(pattern: string): SubjectSelector {
  const words = pattern.split('.');
  const wildcards = words.filter(isWildcard).length;
  if (wildcards === 0) return { selector: subjectEquals(pattern), exact: true };
  if (words.every((word) => word === '#')) return { selector: undefined, exact: true };
  if (wildcards > MOST_WILDCARDS || (words.length > MOST_WORDS && !words.includes('#'))) {
    const start = words.slice(0, words.findIndex(isWildcard)).join('.');
    return { selector: start === '' ? undefined : `JMSType ${like([`${escapeLike(start, '!')}%`])}`, exact: false };
  }
  const absent = topicMatcher(pattern)('') ? 'JMSType IS NULL' : undefined;
  if (!words.includes('#')) {
    // A `%` may take in dots, but not when the subject has no dots to spare.
    const shape = words.map((word) => (word === '*' ? '%' : escapeLike(word, '!')));
    const selector = `JMSType ${like(shape)} AND JMSType NOT ${like(anyWords(words.length + 1))}`;
    return { selector: anyOf(absent, selector), exact: true };
  }
  const { shapes, exact } = openShapes(words);
  return { selector: anyOf(absent, ...shapes.map((shape) => `JMSType ${like(shape)}`)), exact };
}

/** LIKE patterns for a topic pattern with a `#`. LIKE can say "at least n words", but not "exactly n". */
function openShapes(words: readonly string[]): { shapes: string[][]; exact: boolean } {
  let shapes: string[][] = [[]];
  let exact = true;
  let run: string[] = [];
  for (const word of [...words, undefined]) {
    if (word !== undefined && isWildcard(word)) {
      run.push(word);
      continue;
    }
    const stars = run.filter((wildcard) => wildcard === '*').length;
    const open = run.includes('#');
    const gaps = open && stars === 0 ? [[], ['%']] : [anyWords(stars)];
    const literal = word === undefined ? [] : [escapeLike(word, '!')];
    shapes = shapes.flatMap((shape) => gaps.map((gap) => [...shape, ...gap, ...literal]));
    exact &&= open || stars === 0;
    run = [];
  }
  return { shapes, exact };
}
