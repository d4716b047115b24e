import type { MessagingError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';
import { type Entry, fault, type MapTree, type Scalar, type Tree } from './tree.js';
import { map, quoted, type Reader } from './values.js';
import { ALIASES, KEYS, REFUSED, type SectionName } from './vocabulary.js';

function pathOf(section: string, key: string): string {
  return section === '' ? key : `${section}.${key}`;
}

function advice(section: SectionName, key: string): string {
  const homes = (Object.keys(KEYS) as SectionName[]).filter((home) => KEYS[home].includes(key));
  if (homes.length > 0) {
    return `it belongs ${homes.map((home) => (home === '' ? 'at the top level' : `in ${home}`)).join(' or ')}`;
  }
  if (/^(?:qpid\.|x-qpid-)/.test(key)) return 'a queue argument belongs in x-declare: {arguments: {...}}';
  const [outer = '', inner] = key.split('.');
  if (inner !== undefined && KEYS[section].includes(outer)) return `options nest, as in ${outer}: {name: value}`;
  return suggest(key, KEYS[section]);
}

function unknownOption(section: SectionName, key: Scalar): MessagingError {
  const path = pathOf(section, key.text);
  const reason = REFUSED.get(path);
  if (reason !== undefined) return fault(`address option '${path}' is not supported: ${reason}`, key);
  return fault(`unknown address option ${quoted(key)}; ${advice(section, key.text)}`, key);
}

/** One map of an address's options, whose keys are known to be valid. `None` counts as not given. */
export class Section {
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly name: SectionName,
    tree: MapTree | null | undefined,
  ) {
    for (const entry of tree?.entries ?? []) {
      const key = ALIASES.get(entry.key.text) ?? entry.key.text;
      if (!KEYS[name].includes(key)) throw unknownOption(name, entry.key);
      if (entry.value.kind === 'scalar' && entry.value.value === null) this.entries.delete(key);
      else this.entries.set(key, entry);
    }
  }

  static of(name: SectionName, value: Tree): Section {
    return new Section(name, map(value, name));
  }

  get<T>(key: string, read: Reader<T>): T | undefined {
    const entry = this.entries.get(key);
    return entry && read(entry.value, pathOf(this.name, key));
  }

  section(key: string): Section {
    return new Section(pathOf(this.name, key) as SectionName, this.get(key, map));
  }

  /** Fails with a caret under the option, if it is given. */
  forbid(key: string, message: string): void {
    const entry = this.entries.get(key);
    if (entry) throw fault(message, entry.key);
  }
}
