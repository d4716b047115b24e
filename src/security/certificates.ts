import type { X509Certificate } from 'node:crypto';
import type { StoreFile } from '../connection/types.js';
import { MessagingError } from '../support/errors.js';
import { type NamedStore, type Role, readStore } from './store.js';

/** Reads a store that must hold at least one certificate. */
export async function readCertificates(file: StoreFile, role: Role): Promise<NamedStore> {
  const store = await readStore(file, role);
  if (store.certificates.length === 0) throw new MessagingError('input', `${store.name} holds no certificate`);
  return store;
}

/** Why a certificate is not valid today, as the rest of a sentence about it; undefined when it is valid. */
export function dateFault({ validFrom, validTo }: X509Certificate): string | undefined {
  const print = (date: string): string => new Date(date).toISOString().replace('.000', '');
  if (Date.parse(validTo) < Date.now()) return `expired on ${print(validTo)}`;
  return Date.parse(validFrom) > Date.now() ? `is not valid until ${print(validFrom)}` : undefined;
}

export function isIssuedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  return certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
}

/** The certificate and then its issuers, as far as the pool has them, in whatever order it has them. */
export function chainOf(leaf: X509Certificate, pool: readonly X509Certificate[]): X509Certificate[] {
  const chain = [leaf];
  for (const last of chain) {
    const isNew = (candidate: X509Certificate): boolean => !chain.some(({ raw }) => raw.equals(candidate.raw));
    const issuer = validFirst(pool.filter((candidate) => isNew(candidate) && isIssuedBy(last, candidate)));
    if (issuer !== undefined && !isIssuedBy(last, last)) chain.push(issuer);
  }
  return chain;
}

/** A renewed certificate often lies beside the one that it replaces. */
export function validFirst(certificates: readonly X509Certificate[]): X509Certificate | undefined {
  return certificates.find((certificate) => dateFault(certificate) === undefined) ?? certificates[0];
}
