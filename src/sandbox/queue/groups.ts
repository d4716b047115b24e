import type { Stored } from './stored.js';

interface Group {
  readonly owner: object;
  held: number;
  /** Messages that other consumers passed over. */
  readonly passedOver: Set<Stored>;
}

/** Message groups: while a consumer holds a message of a group, no other gets one. */
export class Groups {
  private readonly owned = new Map<string | undefined, Group>();

  acquire(message: Stored, consumer: object): boolean {
    const group = this.owned.get(message.key) ?? { owner: consumer, held: 0, passedOver: new Set() };
    this.owned.set(message.key, group);
    if (group.owner === consumer) group.held++;
    else group.passedOver.add(message);
    return group.owner === consumer;
  }

  /** Returns the messages that every consumer may now have. */
  settle(message: Stored): Iterable<Stored> {
    const group = this.owned.get(message.key);
    if (group === undefined || --group.held > 0) return [];
    this.owned.delete(message.key);
    return group.passedOver;
  }
}
