import { parseOptionTree } from '../address/parse.js';
import type { Tree } from '../address/tree.js';
import type { RawOption, RawValue } from './options.js';

function rawValue(tree: Tree): RawValue {
  if (tree.kind === 'scalar') return tree.text;
  if (tree.kind === 'map') return null;
  const items = tree.items.map(rawValue);
  return items.every((item) => typeof item === 'string') ? items : null;
}

/** Values stay as they were typed, so that the password `007` does not become 7. */
export function readOptionMap(text: string): RawOption[] {
  return parseOptionTree(text, 'connection options').entries.map(({ key, value }) => [key.text, rawValue(value)]);
}
