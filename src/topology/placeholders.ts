import { isPlainMap, type Plain } from '../support/plain.js';
import { typedValue } from './arguments.js';
import { type Fill, faultAt } from './json-tree.js';

export type Variables = Readonly<Record<string, string | undefined>>;

const PLACEHOLDER = /\$\$\{|\$\{([^}]*)(\}?)/g;
const LITERAL = 'write $${ for a literal ${';

/** Fills `${name}` from the first source that has it. What is filled in is never searched again. */
export function filler(...sources: Variables[]): Fill {
  return (text, place, bare) => {
    const filled = text.replace(PLACEHOLDER, (_, name: string | undefined, close: string) => {
      if (name === undefined) return '${';
      if (name === '' || close === '') throw faultAt(place, `a placeholder needs a name and a '}'; ${LITERAL}`);
      const value = sources.find((source) => Object.hasOwn(source, name) && source[name] !== undefined)?.[name];
      if (value !== undefined) return value;
      throw faultAt(place, `\${${name}} has no value; give --prop ${name}=VALUE or set it in the environment`);
    });
    return bare ? typedValue(filled) : filled;
  };
}

/** The value as a file must hold it, for `filler` to give it back. */
export function escapePlaceholders(value: Plain): Plain {
  if (typeof value === 'string') return value.replaceAll('${', () => '$${');
  if (Array.isArray(value)) return value.map(escapePlaceholders);
  if (!isPlainMap(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, escapePlaceholders(item)]));
}
