import { createPrivateKey, X509Certificate } from 'node:crypto';
import jks from 'jks-js';
import { attempt } from './attempt.js';
import { PasswordError, type Store } from './store-types.js';

/** As in Java, the certificates can be read with no password, and a password that is given must be right. */
export function readJks(bytes: Buffer, password: string): Store {
  const entries = jks.parseJks(bytes, '');
  if (password !== '' && attempt(() => jks.parseJks(bytes, password)) === undefined) throw new PasswordError();
  return {
    certificates: entries
      .flatMap((entry) => ('chain' in entry ? entry.chain : [entry.cert]))
      .map(({ value }) => new X509Certificate(value)),
    keys: entries
      .filter((entry) => 'chain' in entry)
      .map(({ alias, protectedPrivateKey }) => ({
        alias,
        open() {
          const pem = attempt(() => jks.decrypt(protectedPrivateKey, password));
          if (pem === undefined) throw new PasswordError();
          return createPrivateKey(pem);
        },
      })),
  };
}
