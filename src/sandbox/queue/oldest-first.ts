import type { Stored } from './stored.js';

/** A set of messages, kept as a binary heap by sequence. */
export class OldestFirst {
  private readonly heap: Stored[] = [];
  private readonly members = new Set<Stored>();

  /** The oldest member that is available. Older ones are dropped on the way. */
  peek(): Stored | undefined {
    while (this.heap.length > 0 && this.heap[0]?.state !== 'available') this.dropOldest();
    return this.heap[0];
  }

  add(message: Stored): void {
    if (this.members.has(message)) return;
    this.members.add(message);
    const { heap } = this;
    let at = heap.length;
    for (; at > 0; at = (at - 1) >> 1) {
      const parent = heap[(at - 1) >> 1] as Stored;
      if (parent.sequence < message.sequence) break;
      heap[at] = parent;
    }
    heap[at] = message;
  }

  dropOldest(): void {
    const { heap } = this;
    this.members.delete(heap[0] as Stored);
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
  }
}
