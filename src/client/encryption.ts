import type { Address } from '../address/types.js';
import { unsupported } from '../brokers/features.js';
import type { ConnectionSettings } from '../connection/types.js';
import { tryDecode } from '../message/decode.js';
import { encodeMessage } from '../message/encode.js';
import { headMentions } from '../message/sections.js';
import { lookUp, textOf } from '../message/value.js';
import { Word } from '../message/word.js';
import { MessagingError } from '../support/errors.js';
import type { Log } from '../support/log.js';
import type { ReconnectingConnection } from './connection/reconnecting-connection.js';

const ENCRYPT = 'x-qpid-encrypt';
const RECIPIENTS = 'x-qpid-encrypt-recipients';
const READABLE = 'x-qpid-unencrypted-properties';
const CONTROLS: readonly unknown[] = [ENCRYPT, RECIPIENTS, READABLE];
const MARK = new Word(ENCRYPT);
const MOST_ENCRYPTORS = 64;

type Encrypt = (payload: Buffer) => Promise<Buffer>;

const listOf = (text: string | undefined): string[] =>
  (text?.split(/(?<!\\);/) ?? []).map((item) => item.trim()).filter((item) => item !== '');

/** Encrypts the messages that ask for it through the Java client's control properties, or all when told to. */
export class MessageEncryptor {
  /** Every message is to be encrypted, whatever its own properties say. */
  readonly always: boolean;
  private readonly recipients: readonly string[];
  private readonly encryptors = new Map<string, Promise<Encrypt>>();

  constructor(
    private readonly connection: ReconnectingConnection,
    address: Address,
    private readonly encryptFor: readonly string[] = [],
  ) {
    this.always = encryptFor.length > 0 || address.encrypt === true;
    this.recipients = listOf(address.recipients);
  }

  /** A quick look; only `encrypt` knows for sure. */
  mayApply(payload: Buffer): boolean {
    return this.always || headMentions(payload, MARK);
  }

  /** The message as it should be sent. It throws rather than let plaintext out. */
  async encrypt(payload: Buffer): Promise<Buffer> {
    const message = tryDecode(payload);
    if (message === undefined && !this.always) return payload;
    if (message === undefined) throw new MessagingError('input', 'a message that does not decode cannot be encrypted');
    const { properties } = message;
    const asked = lookUp(properties, ENCRYPT);
    const named = listOf(textOf(lookUp(properties, RECIPIENTS)));
    const word = asked && String(asked.value).trim().toLowerCase();
    if (word !== undefined && word !== 'true' && word !== 'false') {
      throw new MessagingError('input', `${ENCRYPT} must be true or false`);
    }
    if (word === undefined && !this.always && named.length > 0) {
      throw new MessagingError(
        'input',
        `${RECIPIENTS} is given, but not ${ENCRYPT}=true; add it, or use --encrypt-for`,
      );
    }
    if (word !== 'true' && !this.always) return payload;
    const recipients = [...this.encryptFor.flatMap(listOf), ...named];
    const readable = listOf(textOf(lookUp(properties, READABLE)));
    const encrypt = await this.encryptor(recipients.length > 0 ? recipients : [...this.recipients], readable);
    const kept = properties?.filter(([key]) => !CONTROLS.includes(key.value));
    return encrypt(kept?.length === properties?.length ? payload : encodeMessage({ ...message, properties: kept }));
  }

  private encryptor(recipients: string[], unencryptedProperties: string[]): Promise<Encrypt> {
    const key = JSON.stringify([recipients, unencryptedProperties]);
    if (this.encryptors.size > MOST_ENCRYPTORS) this.encryptors.clear();
    const encryptor = this.encryptors.get(key) ?? this.createEncryptor(recipients, unencryptedProperties);
    this.encryptors.set(key, encryptor);
    return encryptor;
  }

  private async createEncryptor(recipients: string[], unencryptedProperties: string[]): Promise<Encrypt> {
    const { trustStore, remoteTrustStore } = this.connection.settings.encryption;
    const { createEncryptor } = await import('../security/encryption.js');
    const options = { recipients, unencryptedProperties, trustStore };
    if (remoteTrustStore === undefined) return createEncryptor(options);
    const certificates = await this.connection.retrying(({ broker, dialect }) => {
      if (broker.certificates !== undefined) return broker.certificates(remoteTrustStore);
      throw unsupported(dialect.title, 'encryption_remote_trust_store', 'give encryption_trust_store a local file');
    });
    return createEncryptor({ ...options, certificates });
  }
}

export interface Decrypted {
  /** The plaintext, or the message as it came where there is none to be had. */
  readonly content: Buffer;
  /** How a message that is meant for us failed its integrity check. */
  readonly damage: string | undefined;
}

/** Decrypts what it holds a key for. Anything else passes as ciphertext, with a warning. */
export class MessageDecryptor {
  private decryptor: ReturnType<typeof import('../security/encryption.js').createDecryptor> | undefined;
  private readonly warned = new Set<string>();

  constructor(
    private readonly settings: ConnectionSettings,
    private readonly log: Log,
  ) {}

  /** Reads the key store now, if there is one. */
  async prepare(): Promise<void> {
    if (this.settings.encryption.keyStore !== undefined) await this.load();
  }

  async decrypt(encrypted: Buffer): Promise<Decrypted> {
    const { payload: content, problem } = await (await this.load())(encrypted);
    if (problem?.kind === 'damaged') return { content, damage: problem.text };
    if (problem !== undefined && !this.warned.has(problem.kind)) {
      this.warned.add(problem.kind);
      this.log.warn(problem.text);
    }
    return { content, damage: undefined };
  }

  private load(): NonNullable<MessageDecryptor['decryptor']> {
    const { keyStore } = this.settings.encryption;
    this.decryptor ??= import('../security/encryption.js').then(({ createDecryptor }) => createDecryptor(keyStore));
    return this.decryptor;
  }
}
