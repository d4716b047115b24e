import { parseSelector } from '../selector/parse.js';
import { readBinding, readDeclaration } from './node.js';
import { Section } from './section.js';
import { fault, plainMapOf, plainOf } from './tree.js';
import type { AddressBinding, AddressFilter, LinkOptions } from './types.js';
import { flag, label, listOf, map, oneOf, type Reader, text, wholeNumber } from './values.js';

const uint: Reader<number> = (value, name) => Number(wholeNumber(0, 2 ** 32 - 1)(value, name));

const selector: Reader<string | undefined> = (value, name) => {
  const source = text(value, name);
  parseSelector(source);
  return source.trim() === '' ? undefined : source;
};

const descriptor: Reader<string | bigint> = (value, name) => {
  const symbol = label(value, name);
  if (!/^(?:\d+|0x[\da-f]+)$/i.test(symbol)) return symbol;
  if (BigInt(symbol) >= 2n ** 64n) throw fault(`address option '${name}' must fit in 64 bits`, value);
  return BigInt(symbol);
};

const filter: Reader<AddressFilter> = (tree) => {
  const fields = Section.of('link.filter', tree);
  const need = <T>(key: string, read: Reader<T>): T => {
    const value = fields.get(key, read);
    if (value === undefined) throw fault(`this filter needs a '${key}'`, tree);
    return value;
  };
  return { name: need('name', label), descriptor: need('descriptor', descriptor), value: need('value', plainOf) };
};

const binding: Reader<AddressBinding> = (tree) => readBinding(Section.of('link.x-bindings', tree));

/** The Java client takes one number, or one for each direction. A sender's credit is the broker's to give. */
const capacity: Reader<number | undefined> = (value, name) => {
  if (value.kind !== 'map') return uint(value, name);
  const directions = Section.of('link.capacity', value);
  directions.get('target', uint);
  return directions.get('source', uint);
};

function readReliability(link: Section, warnings: string[]): LinkOptions['reliability'] {
  const asked = link.get(
    'reliability',
    oneOf('at-least-once', 'at-most-once', 'exactly-once', 'unreliable', 'reliable'),
  );
  if (asked === 'exactly-once') warnings.push('exactly-once is not available; using at-least-once');
  return asked === 'unreliable' || asked === 'at-most-once' ? 'at-most-once' : 'at-least-once';
}

export function readLink(link: Section, warnings: string[]): LinkOptions {
  const subscribe = link.section('x-subscribe');
  return {
    name: link.get('name', label),
    durable: link.get('durable', flag) ?? false,
    reliability: readReliability(link, warnings),
    declare: readDeclaration(link.section('x-declare'), 'queue', warnings),
    subscribe: { exclusive: subscribe.get('exclusive', flag), arguments: plainMapOf(subscribe.get('arguments', map)) },
    bindings: link.get('x-bindings', listOf(binding)) ?? [],
    selector: link.get('selector', selector),
    filters: link.get('filter', listOf(filter)) ?? [],
    timeout: link.get('timeout', uint),
    capacity: link.get('capacity', capacity),
  };
}
