import type { KeyObject, X509Certificate } from 'node:crypto';

export interface StoredKey {
  readonly alias: string | undefined;
  /** Decrypts the key. That waits until it is wanted, since other keys in a store may have other passwords. */
  open(): KeyObject;
}

/** What a JKS, PKCS#12 or PEM file holds. */
export interface Store {
  readonly certificates: readonly X509Certificate[];
  readonly keys: readonly StoredKey[];
}

/** The password is wrong or missing, for the store or for a key in it. */
export class PasswordError extends Error {}

/** The file cannot be used, for a reason that is fit to show. */
export class FormatError extends Error {}
