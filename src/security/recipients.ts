import type { X509Certificate } from 'node:crypto';
import { MessagingError } from '../support/errors.js';
import { escapeLine } from '../support/terminal.js';
import { dateFault } from './certificates.js';
import { alternativeNames, parseName, subjectOf } from './names.js';

/** RFC 7518 sets this for RSA-OAEP. */
const SMALLEST_KEY_BITS = 2048;
const LISTED_SUBJECTS = 10;

/** Every usable certificate with this subject or alternative name, so that a recipient can change keys at leisure. */
export function findRecipient(name: string, pool: readonly X509Certificate[], source: string): X509Certificate[] {
  const matches = match(name, pool);
  const refusal = `cannot encrypt for '${escapeLine(name)}'`;
  if (matches.length === 0) {
    const subjects = [...new Set(pool.map((certificate) => `'${subjectOf(certificate)}'`))];
    const known =
      subjects.slice(0, LISTED_SUBJECTS).join(', ') + (subjects.length > LISTED_SUBJECTS ? ' and more' : '');
    const text = `${refusal}: no certificate in ${source} has that subject or alternative name; there are ${known}`;
    throw new MessagingError('input', text);
  }
  const usable = matches.filter((certificate) => fault(certificate) === undefined);
  if (usable.length > 0) return usable;
  const faults = matches.map(fault).join(', and another ');
  throw new MessagingError('security', `${refusal}: its certificate in ${source} ${faults}; add one that is usable`);
}

function match(name: string, pool: readonly X509Certificate[]): X509Certificate[] {
  const parts = parseName(name);
  if (parts === undefined) return pool.filter((one) => alternativeNames(one).includes(name.toLowerCase()));
  const named = (wanted: string[]): X509Certificate[] =>
    pool.filter((certificate) => parseName(subjectOf(certificate))?.join() === wanted.join());
  const exact = named(parts);
  // OpenSSL prints a name's parts in the opposite order to Java and RFC 4514.
  return exact.length > 0 ? exact : named(parts.toReversed());
}

function fault(certificate: X509Certificate): string | undefined {
  const { asymmetricKeyType: type, asymmetricKeyDetails: details } = certificate.publicKey;
  if (type !== 'rsa') return `has a key of type ${type?.toUpperCase()}, not RSA`;
  const bits = details?.modulusLength ?? 0;
  if (bits < SMALLEST_KEY_BITS) return `has a key of ${bits} bits, and ${SMALLEST_KEY_BITS} are needed`;
  return dateFault(certificate);
}
