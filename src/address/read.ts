import { MessagingError } from '../support/errors.js';
import { looksLikeBindingUrl } from './binding-url.js';
import { checkAddress } from './check.js';
import { parseAddressTree } from './parse.js';
import { type Destination, translateBindingUrl } from './translate.js';
import { type AddressTree, fault, mergeMaps } from './tree.js';
import type { Address, Policy, Role } from './types.js';

/** The text of a named destination; undefined when there is no file of names. It throws for a name not in the file. */
export type DestinationLookup = (name: string) => string | undefined;

function parseDestination(text: string): Destination {
  const start = text.trimStart();
  // The text is not quoted back, because a broker's URL may hold a password.
  if (/^amqps?:(?:\/\/|tcp:|ssl:)/i.test(start)) {
    throw new MessagingError(
      'input',
      "bad address: this is a broker's URL; give it with -b, and name a queue or topic here",
    );
  }
  if (start.startsWith('ADDR:')) return { address: parseAddressTree(start.slice('ADDR:'.length)) };
  if (start.startsWith('BURL:')) return translateBindingUrl(start.slice('BURL:'.length).trim());
  return looksLikeBindingUrl(start) ? translateBindingUrl(start.trimEnd()) : { address: parseAddressTree(text) };
}

function extend(base: AddressTree, { subject, options }: AddressTree): AddressTree {
  return {
    name: base.name,
    subject: subject ?? base.subject,
    options: base.options && options ? mergeMaps(base.options, options) : (options ?? base.options),
  };
}

function resolve(text: string, lookup: DestinationLookup | undefined): Destination {
  const typed = parseDestination(text);
  const name = text.trimStart().startsWith('@') ? typed.address.name.text.slice(1) : '';
  const definition = name === '' ? undefined : lookup?.(name);
  if (definition === undefined) return typed;
  const { address, sending } = parseDestination(definition);
  return { address: extend(address, typed.address), ...(sending && { sending: extend(sending, typed.address) }) };
}

function check({ name, subject, options }: AddressTree): Address {
  if (name.text === '') throw fault('bad address: it names no queue or topic', name);
  return checkAddress(name.text, subject?.text, options);
}

/** Reads an address string, a binding URL or an `@name`, and checks its options. Use the result through `forRole`. */
export function readAddress(text: string, lookup?: DestinationLookup): Address {
  const { address, sending } = resolve(text, lookup);
  return sending ? { ...check(address), sending: check(sending) } : check(address);
}

/** The address of a node with no options, whatever characters its name holds. */
export function plainAddress(name: string, subject?: string): Address {
  return checkAddress(name, subject, null);
}

/** What an address means to a sender, or to a receiver. The two differ only for a binding URL. */
export function forRole(address: Address, role: Role): Address {
  return (role === 'sender' && address.sending) || address;
}

export function applies(policy: Policy, role: Role): boolean {
  return policy === 'always' || policy === role;
}
