import { suggest } from '../support/suggest.js';
import { escapeLine } from '../support/terminal.js';
import { fault, type MapTree, type Scalar, type Tree } from './tree.js';

const LONGEST_QUOTED = 60;

/** Checks the value of the option `name`, and gives what it means. */
export type Reader<T> = (value: Tree, name: string) => T;

/** A user's word, fit to stand in a message. */
export function quoted({ text }: Scalar): string {
  return `'${escapeLine(text.length > LONGEST_QUOTED ? `${text.slice(0, LONGEST_QUOTED)}...` : text)}'`;
}

function mustBe(wanted: string, value: Tree, name: string): never {
  throw fault(`address option '${name}' must be ${wanted}`, value);
}

export const text: Reader<string> = (value, name) =>
  value.kind === 'scalar' ? value.text : mustBe('text', value, name);

export const label: Reader<string> = (value, name) => text(value, name) || mustBe('a name, not empty', value, name);

export const flag: Reader<boolean> = (value, name) => {
  const word = value.kind === 'scalar' ? value.text.toLowerCase() : '';
  if (word === 'true' || word === '1') return true;
  return word === 'false' || word === '0' ? false : mustBe('true or false', value, name);
};

export function wholeNumber(least: number, most: number | bigint): Reader<number | bigint> {
  return (value, name) => {
    const digits = value.kind === 'scalar' ? String(value.value) : '';
    const number = /^\d+$/.test(digits) ? BigInt(digits) : undefined;
    if (number === undefined || number < least) return mustBe(`a whole number, ${least} or more`, value, name);
    if (number > most) return mustBe(`at most ${most}`, value, name);
    return number > Number.MAX_SAFE_INTEGER ? number : Number(number);
  };
}

export function oneOf<Word extends string>(...words: Word[]): Reader<Word> {
  return (value, name) => {
    if (value.kind !== 'scalar') return mustBe(`one of ${words.join(', ')}`, value, name);
    const word = words.find((candidate) => candidate === value.text.toLowerCase());
    if (word !== undefined) return word;
    throw fault(`unknown value ${quoted(value)} for address option '${name}'; ${suggest(value.text, words)}`, value);
  };
}

export const map: Reader<MapTree> = (value, name) =>
  value.kind === 'map' ? value : mustBe('a map, such as {name: value}', value, name);

/** A list, or one item standing for a list of one. */
export function listOf<T>(read: Reader<T>): Reader<T[]> {
  return (value, name) => (value.kind === 'list' ? value.items : [value]).map((item) => read(item, name));
}
