import type { Like } from './types.js';
import { ANY_ONE, ANY_RUN, matchesWildcards, type Wildcard } from './wildcard.js';

const compiled = new WeakMap<Like, readonly Wildcard[]>();

function compile(like: Like): Wildcard[] {
  const wildcards: Wildcard[] = [];
  let escaped = false;
  for (const character of like.pattern) {
    if (escaped) wildcards.push(character);
    else if (character !== like.escape)
      wildcards.push(character === '%' ? ANY_RUN : character === '_' ? ANY_ONE : character);
    escaped = !escaped && character === like.escape;
  }
  return wildcards;
}

export function isLike(text: string, like: Like): boolean {
  const wildcards = compiled.get(like) ?? compile(like);
  compiled.set(like, wildcards);
  return matchesWildcards(wildcards, [...text]);
}
