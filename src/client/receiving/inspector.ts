import type { ReceiveRoute } from '../../brokers/dialect.js';
import { DEFAULT_MAX_MESSAGE_BYTES } from '../../message/message.js';
import { isEncrypted } from '../../security/encrypted.js';
import { type ErrorKind, hasCode, MessagingError } from '../../support/errors.js';
import { type Log, withoutRepeats } from '../../support/log.js';
import { plural } from '../../support/plural.js';
import type { Chooser } from '../choosing/chooser.js';
import type { ReconnectingConnection } from '../connection/reconnecting-connection.js';
import { MessageDecryptor } from '../encryption.js';
import type { Delivery } from './prefetch-buffer.js';

export interface InspectionOptions {
  /** Leaves encrypted messages as they are, for a caller that only passes them on. A chooser may still read them. */
  readonly keepsCiphertext?: boolean | undefined;
  /** The messages are on their way to a queue, now or through a dump, so what that would alter gets a warning. */
  readonly moves?: boolean | undefined;
  /** Undoes the compression that each message's content encoding names. */
  readonly decompress?: boolean | undefined;
  /** Hands on only the messages that this takes. The others stay on the queue. */
  readonly chooser?: Chooser | undefined;
  readonly maxMessageBytes?: number | undefined;
}

/** What becomes of the messages that are not handed on. */
export interface Leaving {
  /** Undefined where no queue would keep a damaged message, so it is handed on as it came. */
  readonly damaged: ((delivery: Delivery) => void) | undefined;
  unchosen(delivery: Delivery): void;
}

/** Looks at each message before it is handed on: it decrypts, decompresses, chooses, and finds those that came damaged. */
export class Inspector {
  private damaged = 0;
  private tooLarge = 0;
  private kind: ErrorKind = 'refused';
  private readonly log: Log;
  private readonly decryptor: MessageDecryptor | undefined;
  private compression: typeof import('../../message/compression.js') | undefined;

  constructor(
    connection: ReconnectingConnection,
    private readonly options: InspectionOptions,
  ) {
    this.log = withoutRepeats(connection.log);
    const decrypts = !options.keepsCiphertext || options.chooser?.readsContent;
    this.decryptor = decrypts ? new MessageDecryptor(connection.settings, this.log) : undefined;
  }

  /** Reads the key store, so that a bad one is found before any message is taken. */
  async prepare(): Promise<void> {
    await this.decryptor?.prepare();
    if (this.options.decompress) this.compression = await import('../../message/compression.js');
  }

  /** A quick look, which spares most batches from `inspect`. */
  concerns(batch: readonly Delivery[], route: ReceiveRoute): boolean {
    const { chooser, decompress, moves } = this.options;
    if (chooser || decompress) return true;
    const { damage } = route;
    const alteration = moves ? route.alteration : undefined;
    const decrypts = this.decryptor !== undefined;
    return batch.some(
      ({ payload }) => (damage?.(payload) ?? alteration?.(payload)) !== undefined || (decrypts && isEncrypted(payload)),
    );
  }

  /** Sets each message's `content`, and resolves with those to hand on. */
  async inspect(batch: readonly Delivery[], route: ReceiveRoute, leave: Leaving): Promise<Delivery[]> {
    const { chooser, moves } = this.options;
    const passed: Delivery[] = [];
    for (const delivery of batch) {
      const { payload } = delivery;
      if (chooser?.mayTake(delivery) === false) {
        leave.unchosen(delivery);
        continue;
      }
      let damage = route.damage?.(payload);
      if (damage === undefined && this.decryptor !== undefined && isEncrypted(payload)) {
        ({ content: delivery.content, damage } = await this.decryptor.decrypt(payload));
        if (damage !== undefined) this.kind = 'security';
      }
      damage ??= this.decompress(delivery);
      if (damage !== undefined) {
        this.damaged++;
        const fate = leave.damaged ? 'it stays on the queue' : 'no queue keeps it, so it is handed on as it came';
        this.log.warn(`${damage}; ${fate}`);
      }
      if (damage !== undefined && leave.damaged !== undefined) leave.damaged(delivery);
      else if (chooser?.takes(delivery) === false) leave.unchosen(delivery);
      else {
        const alteration = moves && damage === undefined ? route.alteration?.(payload) : undefined;
        if (alteration !== undefined) this.log.warn(alteration);
        passed.push(delivery);
      }
    }
    return passed;
  }

  /** The failure to report at the end, if any message was damaged. */
  get failure(): MessagingError | undefined {
    if (this.damaged === 0) return undefined;
    const messages = plural(this.damaged, 'message');
    if (this.tooLarge === this.damaged) {
      return new MessagingError('refused', `${messages} would be too large once decompressed`, {
        code: 'message-too-large',
      });
    }
    return new MessagingError(this.kind, `${messages} came damaged or altered`, { code: 'message-damaged' });
  }

  /** Returns why the message does not decompress, if it does not. */
  private decompress(delivery: Delivery): string | undefined {
    if (this.compression === undefined || isEncrypted(delivery.content)) return undefined;
    try {
      const limit = this.options.maxMessageBytes ?? DEFAULT_MAX_MESSAGE_BYTES;
      delivery.content = this.compression.decompressMessage(delivery.content, limit);
      return undefined;
    } catch (error) {
      if (!hasCode(error, 'message-too-large', 'message-damaged')) throw error;
      if (error.code === 'message-too-large') this.tooLarge++;
      return error.message;
    }
  }
}
