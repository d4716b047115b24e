import type { Plain, PlainMap } from '../support/plain.js';
import { invalid } from './fault.js';

/** Reads a map of arguments as qpidd does, which takes `"5"` for a number and `1` for true. */
export class Settings {
  readonly all: PlainMap;

  constructor(all: PlainMap) {
    this.all = all;
  }

  private get(name: string): Plain | undefined {
    return Object.hasOwn(this.all, name) ? (this.all[name] ?? undefined) : undefined;
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  text(name: string): string | undefined {
    const value = this.get(name);
    if (typeof value === 'object') throw invalid(`${name} must be text`);
    return value === undefined || value === '' ? undefined : String(value);
  }

  count(name: string): number | undefined {
    const value = this.get(name);
    if (value === undefined) return undefined;
    if (typeof value === 'object' || !/^\d+$/.test(String(value))) throw invalid(`${name} must be a whole number`);
    return Number(value);
  }

  flag(name: string): boolean {
    const value = this.text(name)?.toLowerCase() ?? 'false';
    if (!/^(true|false|\d+)$/.test(value)) throw invalid(`${name} must be true or false`);
    return value === 'true' || Number(value) > 0;
  }

  map(name: string): Settings {
    const value = this.get(name) ?? {};
    if (typeof value !== 'object' || Array.isArray(value)) throw invalid(`${name} must be a map`);
    return new Settings(value);
  }

  except(...names: string[]): PlainMap {
    return Object.fromEntries(Object.entries(this.all).filter(([name]) => !names.includes(name)));
  }
}
