import { parse } from '../generated/binding-url.js';
import { parseWith } from '../support/syntax.js';
import { fault, type Scalar } from './tree.js';
import { quoted } from './values.js';

interface Option {
  readonly key: Scalar;
  readonly value: Scalar;
}

export interface BindingUrl {
  readonly exchangeClass: string;
  readonly exchange: string;
  readonly destination: string;
  readonly queue: string;
  readonly routingKey: string;
  readonly bindingKeys: readonly string[];
  readonly options: readonly Option[];
}

/** Whether a text starts like `class://exchange/`. With no third slash, `topic://prices` is an address string. */
export function looksLikeBindingUrl(text: string): boolean {
  return /^[a-z][\w.-]*:\/\/[^/;]*\//i.test(text);
}

function refuseClashes(options: readonly Option[]): void {
  const seen = new Set<string>();
  for (const { key } of options) {
    if (seen.has(key.text) && key.text !== 'bindingkey')
      throw fault(`bad binding URL: ${quoted(key)} is given twice`, key);
    seen.add(key.text);
    if (seen.has('routingkey') && seen.has('bindingkey')) {
      throw fault('bad binding URL: give routingkey or bindingkey, not both', key);
    }
  }
}

/** Reads `class://exchange/[destination]/[queue][?option='value'&...]`, with the Java client's default keys. */
export function parseBindingUrl(text: string): BindingUrl {
  const url = parseWith<Omit<BindingUrl, 'routingKey' | 'bindingKeys'>>(parse, text, {
    what: 'binding URL',
    context: { grammarSource: text },
  });
  refuseClashes(url.options);
  const valuesOf = (name: string): string[] =>
    url.options.filter(({ key }) => key.text === name).map(({ value }) => value.text);
  const routingKey = valuesOf('routingkey')[0] ?? (url.exchangeClass === 'direct' ? url.queue : url.destination);
  const bindingKeys = valuesOf('bindingkey');
  return { ...url, routingKey, bindingKeys: bindingKeys.length > 0 ? bindingKeys : [routingKey] };
}
