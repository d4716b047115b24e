import type { KeyObject } from 'node:crypto';
import { stat } from 'node:fs/promises';
import type { StoreFile } from '../connection/types.js';
import { MessagingError } from '../support/errors.js';
import { escapeLine } from '../support/terminal.js';
import { readFileBytes } from '../support/text-file.js';
import { readDer, readPem } from './pem.js';
import { FormatError, PasswordError, type Store } from './store-types.js';

/** What a store is for, as errors name it. */
export interface Role {
  readonly name: string;
  readonly passwordOption: string;
}

export interface NamedStore extends Store {
  /** Such as `the trust store ca.jks`. */
  readonly name: string;
}

const JKS_MAGIC = 'feedfeed';
const JCEKS_MAGIC = 'cececece';
/** A sequence, of any length, that starts with version 3. */
const PKCS12_START = /^30(?:[0-7].|80|81.{2}|82.{4}|83.{6}|84.{8})020103/;

const loaded = new Map<string, { readonly stamp: string; readonly store: Promise<Store> }>();

/** Reads a store, whose format is told from its content. Every failure, also in opening a key, names the file. */
export async function readStore(file: StoreFile, role: Role): Promise<NamedStore> {
  const name = `${role.name} ${escapeLine(file.path)}`;
  const explain = (error: unknown, part: string): MessagingError => {
    if (error instanceof MessagingError) return error;
    if (error instanceof PasswordError) {
      const fault = file.password ? 'the password is wrong; check' : 'it needs a password; give it as';
      return new MessagingError('security', `cannot open ${part}${name}: ${fault} ${role.passwordOption}`);
    }
    const fault = error instanceof FormatError ? error.message : 'it is damaged or cut short';
    return new MessagingError('input', `cannot read ${part}${name}: ${fault}`, { cause: error });
  };
  const { certificates, keys } = await load(file, role).catch((error: unknown) => {
    throw explain(error, '');
  });
  const guarded = keys.map(({ alias, open }) => ({
    alias,
    open(): KeyObject {
      try {
        return open();
      } catch (error) {
        throw explain(error, alias === undefined ? 'the key in ' : `the key '${escapeLine(alias)}' in `);
      }
    },
  }));
  return { name, certificates, keys: guarded };
}

/** A pipe can be read only once, while a file that was renewed must be read again on the next connection. */
async function load({ path, password }: StoreFile, role: Role): Promise<Store> {
  const status = await stat(path).catch(() => undefined);
  const stamp = status?.isFIFO() || status?.isSocket() ? 'pipe' : `${status?.ino} ${status?.ctimeMs} ${status?.size}`;
  const key = JSON.stringify([path, password]);
  const known = loaded.get(key);
  if (known?.stamp === stamp) return known.store;
  const store = readFileBytes(path, role.name).then((bytes) => parse(bytes, password ?? ''));
  loaded.set(key, { stamp, store });
  store.catch(() => loaded.delete(key));
  return store;
}

async function parse(bytes: Buffer, password: string): Promise<Store> {
  const start = bytes.toString('hex', 0, 12);
  if (start.startsWith(JKS_MAGIC)) return (await import('./jks.js')).readJks(bytes, password);
  if (PKCS12_START.test(start)) return (await import('./pkcs12.js')).readPkcs12(bytes, password);
  if (start.startsWith(JCEKS_MAGIC)) {
    throw new FormatError('JCEKS is not supported; convert it with keytool -importkeystore -deststoretype PKCS12');
  }
  const store = readPem(bytes, password) ?? readDer(bytes, password);
  if (store !== undefined) return store;
  throw new FormatError(bytes.length === 0 ? 'it is empty' : 'it is not a JKS, PKCS#12, PEM or DER file');
}
