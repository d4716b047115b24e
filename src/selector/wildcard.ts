export const ANY_ONE = Symbol('any one');
export const ANY_RUN = Symbol('any run');

export type Wildcard = string | typeof ANY_ONE | typeof ANY_RUN;

/**
 * Whether a pattern covers all the items, be they characters or words. Only the latest run is ever lengthened, since
 * it can take in whatever an earlier one could, so the steps never exceed the product of the two lengths.
 */
export function matchesWildcards(pattern: readonly Wildcard[], items: readonly string[]): boolean {
  let next = 0;
  let item = 0;
  let afterRun = -1;
  let runEnd = 0;
  while (item < items.length) {
    const wanted = pattern[next];
    if (wanted === ANY_RUN) {
      afterRun = ++next;
      runEnd = item;
    } else if (wanted === ANY_ONE || wanted === items[item]) {
      next++;
      item++;
    } else if (afterRun < 0) {
      return false;
    } else {
      next = afterRun;
      item = ++runEnd;
    }
  }
  while (pattern[next] === ANY_RUN) next++;
  return next === pattern.length;
}
