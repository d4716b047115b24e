import { MessagingError } from '../support/errors.js';
import { nearest } from '../support/suggest.js';
import { escapeLine } from '../support/terminal.js';
import { ALIASES, HONOURED, NO_EFFECT, NOT_APPLIED, type OptionName, REFUSED } from './option-table.js';

interface Values {
  text: string;
  list: readonly string[];
  boolean: boolean;
  count: number;
  integer: number;
  seconds: number;
}

/** Checked options from one source. A later source is spread over an earlier one. */
export type Options = { readonly [Name in OptionName]?: Values[(typeof HONOURED)[Name]] };

/** A value as it was typed; null stands for a map, which no option that acts takes. */
export type RawValue = string | readonly string[] | null;
export type RawOption = readonly [name: string, value: RawValue];
export type Warn = (text: string) => void;

const TRUE = /^(true|yes|on|1)$/i;
const FALSE = /^(false|no|off|0)$/i;
const LONGEST_NAME_SHOWN = 64;

function numberLike(pattern: RegExp): (text: string) => number | undefined {
  return (text) => (pattern.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined);
}

const READERS: { [Kind in keyof Values]: [wanted: string, read: (text: string) => Values[Kind] | undefined] } = {
  text: ['a single value', (text) => text],
  list: ['a value or a list of values', (text) => [text]],
  boolean: ['true or false', (text) => (TRUE.test(text) ? true : FALSE.test(text) ? false : undefined)],
  count: ['a whole number, 0 or more', numberLike(/^\+?\d+$/)],
  integer: ['a whole number', numberLike(/^[+-]?\d+$/)],
  seconds: ['a number of seconds, 0 or more', numberLike(/^\+?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i)],
};

function knownNames(): string[] {
  return [...Object.keys({ ...HONOURED, ...ALIASES, ...REFUSED }), ...NO_EFFECT, ...NOT_APPLIED];
}

/** The table's spelling of a name. Case does not count, and `-` is `_`. */
function lookUp(written: string): string | undefined {
  const wanted = written.trim().toLowerCase().replaceAll('-', '_');
  return knownNames().find((name) => name.toLowerCase() === wanted);
}

export function isKnownOption(written: string): boolean {
  return lookUp(written) !== undefined;
}

/** Never quotes the value: a slip of the quotes can put a password anywhere. */
export function badOption(name: string, wanted: string): MessagingError {
  return new MessagingError('input', `the connection option ${name} must be ${wanted}`);
}

function readValue(name: string, kind: keyof Values, raw: RawValue): Values[keyof Values] {
  const [wanted, read] = READERS[kind];
  if (kind === 'list' && Array.isArray(raw)) return raw;
  const value = typeof raw === 'string' ? read(kind === 'text' ? raw : raw.trim()) : undefined;
  if (value === undefined) throw badOption(name, wanted);
  return value;
}

function unknown(written: string): string {
  const guess = nearest(written, knownNames());
  // What follows the first word may be a value that lacks its `=`.
  const shown = escapeLine(/^[^\s:'"]*/.exec(written.trim())?.[0].slice(0, LONGEST_NAME_SHOWN) ?? '');
  return `unknown connection option '${shown}' is ignored${guess ? `; did you mean '${guess}'?` : ''}`;
}

export function checkOptions(raw: Iterable<RawOption>, warn: Warn): Options {
  const options: Partial<Record<OptionName, Values[keyof Values]>> = {};
  for (const [written, value] of raw) {
    const name = lookUp(written);
    if (name === undefined) warn(unknown(written));
    else if (NOT_APPLIED.includes(name)) warn(`the connection option ${name} is not supported, and is ignored`);
    else if (name in REFUSED) {
      if (typeof value === 'string' && FALSE.test(value.trim())) continue;
      throw new MessagingError('input', `the connection option ${name} is refused: ${REFUSED[name]}`);
    } else if (!NO_EFFECT.includes(name)) {
      const target = ALIASES[name] ?? (name as OptionName);
      options[target] = readValue(name, HONOURED[target], value);
    }
  }
  return unify(options as Options, warn);
}

/** Folds options that say the same thing into one, so that a later source overrides whichever the earlier used. */
function unify(options: Options, warn: Warn): Options {
  const { idle_timeout, sync_persistence, reconnect_interval: interval, transport, protocol } = options;
  const unverified = options.ssl_ignore_hostname_verification_failure;
  if (transport !== undefined && !/^(tcp|ssl|tls|tcp\+tls)$/i.test(transport))
    throw badOption('transport', 'tcp or ssl');
  if (protocol !== undefined && !/amqp1\.0/i.test(protocol)) {
    if (!/^\s*amqp0-(8|9|9-1|10)\b/i.test(protocol)) throw badOption('protocol', 'amqp1.0');
    warn('the connection option protocol is ignored: only AMQP 1.0 is spoken');
  }
  return {
    ...(idle_timeout !== undefined && { heartbeat: idle_timeout / 1000 }),
    ...(sync_persistence && { sync_publish: 'persistent' }),
    ...(interval !== undefined && { reconnect_interval_min: interval, reconnect_interval_max: interval }),
    ...(transport !== undefined && transport.toLowerCase() !== 'tcp' && { ssl: true }),
    ...(unverified !== undefined && { ssl_verify_hostname: !unverified }),
    ...options,
  };
}
