import type { Consumer } from './consumer.js';
import { Groups } from './groups.js';
import type { Stored } from './stored.js';

/** Deals a queue's messages to its consumers in turn. */
export class Dispatcher {
  readonly consumers: Consumer[] = [];
  readonly groups: Groups | undefined;
  private turn = 0;
  private scheduled = false;

  constructor(grouped: boolean) {
    this.groups = grouped ? new Groups() : undefined;
  }

  /** Whether any consumer takes messages, and does not just browse. */
  get consuming(): boolean {
    return this.consumers.some(({ browsing }) => !browsing);
  }

  remove(consumer: Consumer): void {
    this.consumers.splice(this.consumers.indexOf(consumer), 1);
  }

  /** Sends until no consumer can take anything. */
  dispatch(): void {
    const { consumers } = this;
    let next = this.turn;
    for (let idle = 0; idle < consumers.length; idle++) {
      next = (next + 1) % consumers.length;
      if (!consumers[next]?.sendOne()) continue;
      this.turn = next;
      idle = -1;
    }
  }

  /** Call when a message was acquired, settled or removed. */
  moveGroupOn(message: Stored): void {
    const next = this.groups?.nextAfter(message);
    if (next !== undefined) this.offer(next);
  }

  /** Offers a message again. Sending waits for the rest of the batch, so that they all go in their first order. */
  offer(message: Stored): void {
    for (const consumer of this.consumers) consumer.offer(message);
    if (this.scheduled) return;
    this.scheduled = true;
    queueMicrotask(() => {
      this.scheduled = false;
      this.dispatch();
    });
  }
}
