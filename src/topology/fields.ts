import { plainMapOf, type Tree } from '../address/tree.js';
import type { PlainMap } from '../support/plain.js';
import { suggest } from '../support/suggest.js';
import { faultAt } from './json-tree.js';

/** One JSON object of a topology file, read a key at a time. A null value counts as a missing key. */
export class Fields {
  readonly tree: Tree;
  private readonly what: string;
  private readonly values: ReadonlyMap<string, Tree>;

  constructor(tree: Tree, what: string, keys: readonly string[]) {
    if (tree.kind !== 'map') throw faultAt(tree.place, `${what} must be an object with the keys ${keys.join(', ')}`);
    const stray = tree.entries.find(({ key }) => !keys.includes(key.text))?.key;
    if (stray) throw faultAt(stray.place, `unknown key '${stray.text}' in ${what}; ${suggest(stray.text, keys)}`);
    const given = tree.entries.filter(({ value }) => value.kind !== 'scalar' || value.value !== null);
    this.tree = tree;
    this.what = what;
    this.values = new Map(given.map(({ key, value }) => [key.text, value]));
  }

  /** Fails at the key's value, or at the object when it has none. */
  fail(key: string, message: string): never {
    throw faultAt((this.values.get(key) ?? this.tree).place, message);
  }

  text(key: string): string | undefined {
    const value = this.values.get(key);
    if (value === undefined) return undefined;
    return value.kind === 'scalar' ? value.text : this.fail(key, `'${key}' must be a string`);
  }

  name(key: string): string {
    return this.text(key) || this.fail(key, `${this.what} needs a '${key}' that is not empty`);
  }

  /** A string will do, since that is what a placeholder in quotes gives. */
  flag(key: string): boolean {
    const value = this.values.get(key);
    if (value === undefined) return false;
    if (value.kind === 'scalar' && (value.text === 'true' || value.text === 'false')) return value.text === 'true';
    return this.fail(key, `'${key}' must be true or false`);
  }

  map(key: string): PlainMap {
    const value = this.values.get(key);
    return value === undefined || value.kind === 'map'
      ? plainMapOf(value)
      : this.fail(key, `'${key}' must be an object`);
  }

  list(key: string): readonly Tree[] {
    const value = this.values.get(key);
    if (value === undefined) return [];
    return value.kind === 'list' ? value.items : this.fail(key, `'${key}' must be a list`);
  }
}
