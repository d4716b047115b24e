import { X509Certificate } from 'node:crypto';
import type { StoreFile } from '../connection/types.js';
import { decodeHead, tryDecode } from '../message/decode.js';
import { encodeMessage } from '../message/encode.js';
import { dataBody } from '../message/message.js';
import { PROPERTIES, type Section, splitSections } from '../message/sections.js';
import { MessagingError, messageOf } from '../support/errors.js';
import { attempt } from './attempt.js';
import { readCertificates } from './certificates.js';
import { ENCRYPTED_CONTENT_TYPE } from './encrypted.js';
import { openKeys } from './identity.js';
import { type KeyRing, keyRing, seal, unseal } from './jwe.js';
import { findRecipient } from './recipients.js';
import { readStore } from './store.js';

export interface EncryptorOptions {
  /** Subject names, or e-mail or DNS alternative names. */
  readonly recipients: readonly string[];
  /** The application properties of which the broker gets a readable copy. */
  readonly unencryptedProperties: readonly string[];
  readonly trustStore: StoreFile | undefined;
  /** DER certificates from the broker's trust store. */
  readonly certificates?: readonly Buffer[] | undefined;
}

export interface Decrypted {
  /** With a problem, this is the message as it came. */
  readonly payload: Buffer;
  readonly problem?: { readonly kind: 'not-recipient' | 'damaged'; readonly text: string };
}

const TRUST_STORE = { name: 'the encryption trust store', passwordOption: 'encryption_trust_store_password' };
const KEY_STORE = { name: 'the encryption key store', passwordOption: 'encryption_key_store_password' };

/** What the sender wrote and no broker may change. The header and annotations, which come before, are the broker's. */
const isSealed = ({ code }: Section): boolean => code >= PROPERTIES;
const join = (sections: readonly Section[]): Buffer => Buffer.concat(sections.map(({ bytes }) => bytes));

/** Fails unless every recipient has a usable certificate. The result encrypts one encoded message. */
export async function createEncryptor(options: EncryptorOptions): Promise<(payload: Buffer) => Promise<Buffer>> {
  const recipients = await recipientKeys(options);
  const readable = new Set<unknown>(options.unencryptedProperties.map((name) => name.trim()));
  return async (payload) => {
    try {
      const head = decodeHead(payload);
      const properties = head.properties?.filter(([key]) => readable.has(key.value));
      return encodeMessage({
        ...head,
        contentType: ENCRYPTED_CONTENT_TYPE,
        contentEncoding: undefined,
        properties: properties?.length ? properties : undefined,
        body: dataBody(await seal(join(splitSections(payload).filter(isSealed)), recipients)),
      });
    } catch (error) {
      throw new MessagingError('input', `cannot encrypt the message: ${messageOf(error)}`, { cause: error });
    }
  };
}

async function recipientKeys({ recipients, trustStore, certificates }: EncryptorOptions): Promise<KeyRing> {
  const refuse = (reason: string): MessagingError => new MessagingError('input', `cannot encrypt: ${reason}`);
  const names = recipients.map((name) => name.trim()).filter((name) => name !== '');
  if (names.length === 0) throw refuse('no recipient is named; use --encrypt-for DN or x-qpid-encrypt-recipients');
  if (trustStore === undefined && certificates === undefined) {
    throw refuse("the recipients' certificates are needed; add --con-option encryption_trust_store=FILE");
  }
  const local = trustStore && (await readCertificates(trustStore, TRUST_STORE));
  const remote = (certificates ?? []).flatMap((der) => attempt(() => new X509Certificate(der)) ?? []);
  const pool = [...(local?.certificates ?? []), ...remote];
  if (pool.length === 0) throw refuse("the broker's trust store holds no certificate");
  const source = [local?.name, certificates && "the broker's trust store"].filter(Boolean).join(' or ');
  return keyRing(names.flatMap((name) => findRecipient(name, pool, source)).map(({ publicKey }) => publicKey));
}

/** The result takes an encoded message for which `isEncrypted` holds, and never fails. */
export async function createDecryptor(
  keyStore: StoreFile | undefined,
): Promise<(payload: Buffer) => Promise<Decrypted>> {
  const store = keyStore && (await readStore(keyStore, KEY_STORE));
  const keys = await keyRing(openKeys(store?.keys ?? []).filter((key) => key.asymmetricKeyType === 'rsa'));
  if (store !== undefined && keys.size === 0)
    throw new MessagingError('input', `${store.name} holds no RSA private key`);
  const problems = {
    'not-recipient':
      store === undefined
        ? 'the message is encrypted; to read it, add --con-option encryption_key_store=FILE'
        : `the message is encrypted for other recipients: no key in ${store.name} fits`,
    damaged: 'the encrypted message cannot be decrypted: it was damaged or altered on the way',
    'other-version': 'the message is encrypted in a format that this version does not know; upgrade spout-drain',
  };
  return async (payload) => {
    const body = tryDecode(payload)?.body;
    const opened = body?.kind === 'data' ? await unseal(Buffer.concat(body.sections), keys) : 'damaged';
    const sealed = typeof opened === 'string' ? undefined : attempt(() => splitSections(opened));
    if (sealed?.every(isSealed)) {
      return { payload: join([...splitSections(payload).filter((section) => !isSealed(section)), ...sealed]) };
    }
    const reason = typeof opened === 'string' ? opened : 'damaged';
    return { payload, problem: { kind: reason === 'not-recipient' ? reason : 'damaged', text: problems[reason] } };
  };
}
