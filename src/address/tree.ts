import type { MessagingError } from '../support/errors.js';
import { isPlainMap, type Plain, type PlainMap } from '../support/plain.js';
import { errorAt, type Span } from '../support/syntax.js';

/** Where something was written. It names its text, because one address can be put together from several. */
export interface Place extends Span {
  readonly source: string;
}

export interface Scalar {
  readonly kind: 'scalar';
  readonly value: string | number | bigint | boolean | null;
  /** The value as text: `007` is the number 7, but as a name or a password it keeps its zeros. */
  readonly text: string;
  readonly place: Place;
}

export interface Entry {
  readonly key: Scalar;
  readonly value: Tree;
}

export interface MapTree {
  readonly kind: 'map';
  readonly entries: readonly Entry[];
  readonly place: Place;
}

/** An option's value, which remembers its place so that an error can point to it. */
export type Tree = Scalar | MapTree | { readonly kind: 'list'; readonly items: readonly Tree[]; readonly place: Place };

export interface AddressTree {
  readonly name: Scalar;
  readonly subject: Scalar | null;
  readonly options: MapTree | null;
}

export function fault(message: string, { place }: Pick<Tree, 'place'>): MessagingError {
  return errorAt(message, place.source, place);
}

export function plainOf(tree: Tree): Plain {
  if (tree.kind === 'scalar') return tree.value;
  return tree.kind === 'list' ? tree.items.map(plainOf) : plainMapOf(tree);
}

export function plainMapOf(tree: MapTree | null | undefined): PlainMap {
  return Object.fromEntries(tree?.entries.map(({ key, value }) => [key.text, plainOf(value)]) ?? []);
}

export function scalarOf(value: Scalar['value'], place: Place): Scalar {
  return { kind: 'scalar', value, text: String(value), place };
}

function treeOf(value: Plain, place: Place): Tree {
  if (Array.isArray(value)) return { kind: 'list', items: value.map((item) => treeOf(item, place)), place };
  return isPlainMap(value) ? mapTreeOf(value, place) : scalarOf(value, place);
}

/** A tree for options that were worked out from the text at `place`. */
export function mapTreeOf(map: PlainMap, place: Place): MapTree {
  const entries = Object.entries(map).map(([key, value]) => ({
    key: scalarOf(key, place),
    value: treeOf(value, place),
  }));
  return { kind: 'map', entries, place };
}

/** The options of both. Where they clash, maps are merged in turn, and otherwise `extra` wins. */
export function mergeMaps(base: MapTree, extra: MapTree): MapTree {
  const merged = new Map(base.entries.map((entry) => [entry.key.text, entry]));
  for (const { key, value } of extra.entries) {
    const old = merged.get(key.text)?.value;
    merged.set(key.text, { key, value: old?.kind === 'map' && value.kind === 'map' ? mergeMaps(old, value) : value });
  }
  return { ...extra, entries: [...merged.values()] };
}
