import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { printAddress } from '../address/print.js';
import { MessagingError } from '../support/errors.js';
import { nearest } from '../support/suggest.js';
import { escapeLine } from '../support/terminal.js';
import { expand, readProperties } from './properties.js';

/** The entries of a JNDI properties file. Names are given without their `@`. */
export interface Names {
  /** A broker URL. */
  connection(name: string): string;
  /** An address string or a binding URL. */
  destination(name: string): string;
}

const QUEUE = { node: { type: 'queue' } };

function defaultPath(env: NodeJS.ProcessEnv): string {
  const windows = process.platform === 'win32' ? env.APPDATA : undefined;
  const folder = env.XDG_CONFIG_HOME || windows || join(env.HOME || homedir(), '.config');
  return join(folder, 'spout-drain', 'jndi.properties');
}

function topicAddress(key: string, subject: string): string {
  if (!subject.includes(',')) return printAddress({ name: 'amq.topic', subject, options: {} });
  const advice = 'write a destination entry with one link.x-bindings item for each';
  throw new MessagingError('input', `${escapeLine(key)} lists several subjects; ${advice}`);
}

function namesIn(file: string, properties: ReadonlyMap<string, string>, env: NodeJS.ProcessEnv): Names {
  const find = (what: string, prefixes: readonly string[], name: string): [key: string, value: string] => {
    const key = prefixes.map((prefix) => prefix + name).find((each) => properties.has(each));
    if (key !== undefined) {
      const value = expand(key, properties, env).trim();
      if (value === '') throw new MessagingError('input', `${escapeLine(key)} is empty in ${file}`);
      return [key, value];
    }
    const known = prefixes.flatMap((prefix) =>
      [...properties.keys()].filter((each) => each.startsWith(prefix)).map((each) => each.slice(prefix.length)),
    );
    const guess = nearest(name, known);
    const listing = [...new Set(known)].sort().map((each) => `@${each}`);
    const has = known.length > 0 ? `it has ${listing.join(', ')}` : `it has no ${prefixes.join('NAME or ')}NAME entry`;
    const hint = guess === undefined ? '' : `; did you mean @${guess}?`;
    throw new MessagingError('input', escapeLine(`no ${what} @${name} in ${file}: ${has}${hint}`));
  };
  return {
    connection: (name) => find('connection', ['connectionfactory.'], name)[1],
    destination(name) {
      const [key, value] = find('destination', ['destination.', 'queue.', 'topic.'], name);
      if (key.startsWith('queue.')) return printAddress({ name: value, subject: null, options: QUEUE });
      return key.startsWith('topic.') ? topicAddress(key, value) : value;
    },
  };
}

/** Reads `path`, else `$QPID_JNDI`, else the user's default file. Only that last one may be missing. */
export async function loadNames(path: string | undefined, env: NodeJS.ProcessEnv): Promise<Names | undefined> {
  const named = path ?? (env.QPID_JNDI || undefined);
  const file = named ?? defaultPath(env);
  if (named === undefined && !existsSync(file)) return undefined;
  return namesIn(file, await readProperties(file, 'the JNDI file'), env);
}

export async function namedConnection(name: string, path: string | undefined, env: NodeJS.ProcessEnv): Promise<string> {
  const names = await loadNames(path, env);
  if (names) return names.connection(name);
  const advice = `give --jndi FILE, set $QPID_JNDI or create ${defaultPath(env)}`;
  throw new MessagingError('input', `the named connection @${escapeLine(name)} needs a JNDI file: ${advice}`);
}
