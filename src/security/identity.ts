import type { KeyObject, X509Certificate } from 'node:crypto';
import type { TlsSettings } from '../connection/types.js';
import { MessagingError } from '../support/errors.js';
import { escapeLine } from '../support/terminal.js';
import { chainOf, dateFault, isIssuedBy, readCertificates, validFirst } from './certificates.js';
import { type NamedStore, readStore } from './store.js';
import type { StoredKey } from './store-types.js';

/** A client certificate, followed by its issuers, and its key. */
export interface Identity {
  readonly key: KeyObject;
  readonly chain: readonly X509Certificate[];
}

const KEY_STORE = { name: 'the key store', passwordOption: 'key_store_password' };
const KEY_FILE = { ...KEY_STORE, name: 'the key file' };

/** Of several keys and no alias, takes the likeliest: one in date, and from an issuer that we trust ourselves. */
export async function readIdentity(
  { keyStore, keyFile, alias }: TlsSettings,
  trusted: readonly X509Certificate[],
): Promise<Identity | undefined> {
  if (keyStore === undefined) {
    if (alias === undefined) return undefined;
    throw new MessagingError('input', 'ssl_cert_alias names a key, but no store is given; add key_store');
  }
  const store = await readCertificates(keyStore, KEY_STORE);
  const keySource = keyFile === undefined ? store : await readStore(keyFile, KEY_FILE);
  const identities = openKeys(chooseKeys(keySource, alias)).flatMap((key) => {
    const leaf = validFirst(store.certificates.filter((certificate) => certificate.checkPrivateKey(key)));
    return leaf === undefined ? [] : [{ key, chain: chainOf(leaf, store.certificates) }];
  });
  if (identities.length === 0) {
    throw new MessagingError('input', `the key in ${keySource.name} fits no certificate in ${store.name}`);
  }
  const merit = ({ chain }: Identity): number =>
    (chain.some(dateFault) ? 0 : 2) + (chain.some((own) => trusted.some((ca) => isIssuedBy(own, ca))) ? 1 : 0);
  return identities.sort((a, b) => merit(b) - merit(a))[0];
}

function chooseKeys({ name, keys }: NamedStore, alias: string | undefined): readonly StoredKey[] {
  if (keys.length === 0) {
    throw new MessagingError('input', `${name} holds no private key; name the file that does with --ssl-key`);
  }
  if (alias === undefined || (keys.length === 1 && keys[0]?.alias === undefined)) return keys;
  // keytool folds aliases to lower case.
  const chosen = keys.filter((key) => key.alias?.toLowerCase() === alias.toLowerCase());
  if (chosen.length > 0) return chosen;
  const known = keys.flatMap((key) => key.alias ?? []).join(', ');
  const advice = known === '' ? 'its keys have no aliases' : `its keys are ${known}`;
  throw new MessagingError('input', escapeLine(`${name} has no key with the alias '${alias}'; ${advice}`));
}

/** The keys that the password opens. It is an error when that is none of them. */
export function openKeys(keys: readonly StoredKey[]): KeyObject[] {
  const failures: unknown[] = [];
  const opened = keys.flatMap((key) => {
    try {
      return [key.open()];
    } catch (error) {
      failures.push(error);
      return [];
    }
  });
  if (opened.length === 0 && failures.length > 0) throw failures[0];
  return opened;
}
