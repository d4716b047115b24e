import { distance } from 'fastest-levenshtein';

const LONGEST_COMPARED = 64;

/** The valid word nearest to a mistyped one, when any is near enough to be meant. */
export function nearest(word: string, valid: Iterable<string>): string | undefined {
  const typed = word.slice(0, LONGEST_COMPARED).toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.ceil(typed.length / 2)) + 1;
  for (const candidate of valid) {
    const steps = distance(typed, candidate.toLowerCase());
    if (steps < bestDistance) [best, bestDistance] = [candidate, steps];
  }
  return best;
}

/** The tail of an error about a mistyped word: `did you mean 'x'?`, or else the choices. */
export function suggest(word: string, valid: readonly string[]): string {
  const guess = nearest(word, valid);
  return guess === undefined ? `use one of ${valid.join(', ')}` : `did you mean '${guess}'?`;
}
