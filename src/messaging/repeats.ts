import { decodeHead, tryDecode } from '../message/decode.js';
import { bareMessage } from '../message/edit.js';
import { lookUp, textOf } from '../message/value.js';
import { MessagingError } from '../support/errors.js';

const MOST_KEPT = 8192;
const MOST_KEPT_BYTES = 16 * 1024 * 1024;
const UUID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/i;

/** Tells which messages on a replacement link were already handed on through the lost one. */
export interface Repeats {
  /** Whether any message may still come again. */
  readonly expected: boolean;
  noteHandedOn(payload: Buffer): void;
  noteLoss(): void;
  isRepeat(payload: Buffer): boolean;
  /** Throws if what has come on the new link cannot be squared with what came before. */
  check?(exhausted: boolean): void;
}

/**
 * The last acknowledgements may have been lost with the connection. To mistake a new message for a repeat would lose
 * it, so a repeat must have the same bytes, and an id that is a UUID or that comes with a raised delivery count.
 */
export class Redeliveries implements Repeats {
  private recent: Buffer[] = [];
  private older: Buffer[] = [];
  private recentBytes = 0;
  private suspects = new Map<string, boolean>();
  private misses = 0;

  get expected(): boolean {
    return this.suspects.size > 0;
  }

  noteHandedOn(payload: Buffer): void {
    if (this.recent.length >= MOST_KEPT || this.recentBytes > MOST_KEPT_BYTES) {
      [this.older, this.recent, this.recentBytes] = [this.recent, [], 0];
    }
    if (payload.length > MOST_KEPT_BYTES) return;
    this.recent.push(payload);
    this.recentBytes += payload.length;
  }

  noteLoss(): void {
    this.suspects = new Map();
    this.misses = 0;
    // Bytes that came twice identify nothing.
    for (const key of [...this.older, ...this.recent].map(keyOf)) this.suspects.set(key, !this.suspects.has(key));
  }

  isRepeat(payload: Buffer): boolean {
    if (this.suspects.size === 0 || payload.length > MOST_KEPT_BYTES) return false;
    const key = keyOf(payload);
    if (this.suspects.get(key) === true && hasIdentity(payload)) return this.suspects.delete(key);
    if (++this.misses > MOST_KEPT) this.suspects.clear();
    return false;
  }
}

const keyOf = (payload: Buffer): string => bareMessage(payload).toString('latin1');

function hasIdentity(payload: Buffer): boolean {
  const { messageId, properties, deliveryCount = 0 } = tryDecode(payload, decodeHead) ?? {};
  const ids = [messageId, lookUp(properties, 'spout-id')].filter((id) => id !== undefined);
  return ids.some((id) => deliveryCount > 0 || id.type === 'uuid' || UUID.test(textOf(id) ?? ''));
}

/** A browse starts over on a new link. It can go on only if the same message is still at the place where it stopped. */
export class Rebrowse implements Repeats {
  readonly expected = false;
  private seen = 0;
  private last: Buffer = Buffer.alloc(0);
  private toSkip = 0;
  private changed = false;

  noteHandedOn(payload: Buffer): void {
    this.seen++;
    this.last = payload;
  }

  noteLoss(): void {
    this.toSkip = this.seen;
  }

  isRepeat(payload: Buffer): boolean {
    if (this.toSkip === 0) return this.changed;
    if (--this.toSkip === 0) this.changed = !bareMessage(payload).equals(bareMessage(this.last));
    return true;
  }

  check(exhausted: boolean): void {
    if (!this.changed && !(exhausted && this.toSkip > 0)) return;
    throw new MessagingError('connection', 'the queue changed while the connection was lost; browse it again');
  }
}
