import { parse } from '../generated/address.js';
import { parseWith } from '../support/syntax.js';
import { type AddressTree, type MapTree, plainMapOf } from './tree.js';
import type { ParsedAddress } from './types.js';

/** Makes a copy of a text, of the same length, with its secrets hidden. */
type Mask = (text: string) => string;

export function parseAddressTree(text: string): AddressTree {
  return parseWith(parse, text, { what: 'address', startRule: 'StartAddress', context: { grammarSource: text } });
}

/**
 * Reads `name [/ subject] [; {options}]`. Only the syntax is checked here; the options are checked when a link is made.
 *
 * @throws MessagingError of kind `input`, with a caret under the fault.
 */
export function parseAddress(text: string): ParsedAddress {
  const { name, subject, options } = parseAddressTree(text);
  return { name: name.text, subject: subject?.text || null, options: plainMapOf(options) };
}

/** In text that does not parse there is no telling where a secret ends, so all that follows its start is hidden. */
function hideSecrets(text: string): string {
  const key = /(?:pas|pw|secret|token)\w*/i.exec(text);
  const afterKey = key ? key.index + key[0].length : text.length;
  const start = Math.min(afterKey, text.includes('@') ? text.indexOf(':') + 1 : text.length);
  return text.slice(0, start).padEnd(text.length, '*');
}

/** Reads `{name: value, ...}` on its own. Errors, and the places in the result, show only the masked text. */
export function parseOptionTree(text: string, what: string, mask: Mask = hideSecrets): MapTree {
  const masked = mask(text);
  return parseWith(parse, text, { what, masked, startRule: 'StartOptions', context: { grammarSource: masked } });
}
