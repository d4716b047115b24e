import type { Lane } from './lane.js';
import type { Stored } from './stored.js';

/**
 * One consumer's place in a lane. It only moves forward, and is told of each message that comes back behind it,
 * so neither a selector nor a release makes it read the queue again.
 */
export class Cursor {
  private readonly lane: Lane;
  private passed = 0;
  private index = 0;
  private layout = -1;
  /** A binary heap by sequence, and its members. */
  private readonly returned: Stored[] = [];
  private readonly isReturned = new Set<Stored>();

  constructor(lane: Lane) {
    this.lane = lane;
  }

  /** The oldest available message that this cursor has not given since it became available. */
  next(): Stored | undefined {
    while (this.returned.length > 0) {
      const message = this.takeReturned();
      if (message.state === 'available') return message;
    }
    const { lane } = this;
    if (this.layout !== lane.layout) {
      this.layout = lane.layout;
      this.index = lane.indexAfter(this.passed);
    }
    while (this.index < lane.messages.length) {
      const message = lane.messages[this.index++] as Stored;
      this.passed = message.sequence;
      if (message.state === 'available') return message;
    }
    return undefined;
  }

  offer(message: Stored): void {
    if (message.sequence > this.passed || this.isReturned.has(message)) return;
    this.isReturned.add(message);
    const heap = this.returned;
    let at = heap.length;
    for (; at > 0; at = (at - 1) >> 1) {
      const parent = heap[(at - 1) >> 1] as Stored;
      if (parent.sequence < message.sequence) break;
      heap[at] = parent;
    }
    heap[at] = message;
  }

  private takeReturned(): Stored {
    const heap = this.returned;
    const oldest = heap[0] as Stored;
    const last = heap.pop() as Stored;
    const sequenceAt = (index: number): number => heap[index]?.sequence ?? Infinity;
    let at = 0;
    while (at < heap.length) {
      const child = sequenceAt(2 * at + 2) < sequenceAt(2 * at + 1) ? 2 * at + 2 : 2 * at + 1;
      const sinks = sequenceAt(child) < last.sequence;
      heap[at] = sinks ? (heap[child] as Stored) : last;
      if (!sinks) break;
      at = child;
    }
    this.isReturned.delete(oldest);
    return oldest;
  }
}
