import { OldestFirst } from './oldest-first.js';
import type { Stored } from './stored.js';

interface Group {
  owner: object | undefined;
  held: number;
  /** Messages that a consumer had to pass over. */
  readonly waiting: OldestFirst;
}

/** Message groups: while a consumer holds a message of a group, no other gets one, and each group keeps its order. */
export class Groups {
  private readonly active = new Map<string | undefined, Group>();

  acquire(message: Stored, consumer: object): boolean {
    const group = this.active.get(message.key) ?? { owner: undefined, held: 0, waiting: new OldestFirst() };
    this.active.set(message.key, group);
    const overtakes = (group.waiting.peek() ?? message).sequence < message.sequence;
    if (overtakes || (group.held > 0 && group.owner !== consumer)) {
      group.waiting.add(message);
      return false;
    }
    group.owner = consumer;
    group.held++;
    return true;
  }

  settle(message: Stored): void {
    const group = this.active.get(message.key);
    if (group !== undefined) group.held--;
  }

  /** The passed-over message whose turn may have come, now that this one of its group has changed hands or gone. */
  nextAfter(message: Stored): Stored | undefined {
    const group = this.active.get(message.key);
    const next = group?.waiting.peek();
    if (next === undefined && group?.held === 0) this.active.delete(message.key);
    return next;
  }
}
