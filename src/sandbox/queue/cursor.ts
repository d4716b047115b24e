import type { Lane } from './lane.js';
import { OldestFirst } from './oldest-first.js';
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
  private readonly returned = new OldestFirst();

  constructor(lane: Lane) {
    this.lane = lane;
  }

  /** The oldest available message that this cursor has not given since it became available. */
  next(): Stored | undefined {
    const returned = this.returned.peek();
    if (returned !== undefined) {
      this.returned.dropOldest();
      return returned;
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
    if (message.sequence <= this.passed) this.returned.add(message);
  }
}
