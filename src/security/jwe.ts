// The envelope that docs/security.md describes. Messages outlive releases, so version 1 must stay readable.
import { createPublicKey, type KeyObject } from 'node:crypto';
import type { GeneralJWE, JWK } from 'jose';
import { flattenedDecrypt } from 'jose/jwe/flattened/decrypt';
import { GeneralEncrypt } from 'jose/jwe/general/encrypt';
import { calculateJwkThumbprint } from 'jose/jwk/thumbprint';
import { attempt } from './attempt.js';

const HEADER = { alg: 'RSA-OAEP-256', enc: 'A256GCM', cty: 'vnd.spout-drain.message.v1' };
const ALLOWED = {
  keyManagementAlgorithms: [HEADER.alg],
  contentEncryptionAlgorithms: [HEADER.enc],
  maxDecompressedLength: 0,
};

/** RSA keys under their RFC 7638 thumbprints, which stay the same when a certificate is renewed. */
export type KeyRing = ReadonlyMap<string, KeyObject>;

export type Opened = Buffer | 'not-recipient' | 'damaged' | 'other-version';

export async function keyRing(keys: readonly KeyObject[]): Promise<KeyRing> {
  const ring = new Map<string, KeyObject>();
  for (const key of keys) {
    const publicKey = key.type === 'public' ? key : createPublicKey(key);
    ring.set(await calculateJwkThumbprint(publicKey.export({ format: 'jwk' }) as JWK), key);
  }
  return ring;
}

export async function seal(plaintext: Buffer, recipients: KeyRing): Promise<Buffer> {
  const jwe = new GeneralEncrypt(plaintext).setProtectedHeader(HEADER);
  for (const [kid, key] of recipients) jwe.addRecipient(key).setUnprotectedHeader({ kid });
  return Buffer.from(JSON.stringify(await jwe.encrypt()));
}

export async function unseal(envelope: Buffer, keys: KeyRing): Promise<Opened> {
  const jwe = attempt(() => JSON.parse(envelope.toString()) as GeneralJWE | null);
  if (!Array.isArray(jwe?.recipients) || ![jwe.iv, jwe.tag, jwe.ciphertext].every(isBase64Url)) return 'damaged';
  if (!jwe.recipients.every((entry) => typeof entry?.header?.kid === 'string')) return 'damaged';
  let result: Opened = 'not-recipient';
  // Going by our keys bounds the RSA work that a message with endless recipients could ask for.
  for (const [kid, key] of keys) {
    const recipient = jwe.recipients.find(({ header }) => header?.kid === kid);
    if (recipient === undefined) continue;
    result = 'damaged';
    if (!isBase64Url(recipient.encrypted_key)) continue;
    const opened = await flattenedDecrypt({ ...recipient, ...jwe }, key, ALLOWED).catch(() => undefined);
    if (opened === undefined) continue;
    const { buffer, byteOffset, byteLength } = opened.plaintext;
    return opened.protectedHeader?.cty === HEADER.cty ? Buffer.from(buffer, byteOffset, byteLength) : 'other-version';
  }
  return result;
}

/** Decoders ignore the spare bits of a last character, so a change to them would go unseen. */
function isBase64Url(text: unknown): boolean {
  if (typeof text !== 'string') return false;
  const tail = text.slice(text.length - (text.length % 4));
  return Buffer.from(tail, 'base64url').toString('base64url') === tail;
}
