import { MessagingError } from '../support/errors.js';
import { contentOf } from './identity.js';
import type { Repeats } from './repeats.js';

/** A browse starts over on a new link. It can go on only if the same message is still at the place where it stopped. */
export class Rebrowse implements Repeats {
  readonly expected = false;
  private seen = 0;
  private last: Buffer = Buffer.alloc(0);
  private toSkip = 0;
  private changed = false;

  noteHandedOn(payload: Buffer): boolean {
    this.seen++;
    this.last = payload;
    return true;
  }

  noteLoss(): void {
    this.toSkip = this.seen;
  }

  isRepeat(payload: Buffer): boolean {
    if (this.toSkip === 0) return this.changed;
    if (--this.toSkip === 0) this.changed = !contentOf(payload).equals(contentOf(this.last));
    return true;
  }

  check(exhausted: boolean): void {
    if (!this.changed && !(exhausted && this.toSkip > 0)) return;
    throw new MessagingError('connection', 'the queue changed while the connection was lost; browse it again');
  }
}
