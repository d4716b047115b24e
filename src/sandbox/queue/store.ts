import type { Envelope } from '../envelope.js';
import { Lane } from './lane.js';
import type { Memory } from './memory.js';
import { heapCost, Packer, type Stored } from './stored.js';

/** A queue's messages and its statistics. A message counts until it is acknowledged. */
export class Store {
  /** Lowest priority first. */
  readonly lanes: readonly Lane[];
  count = 0;
  bytes = 0;
  totalIn = 0;
  totalBytesIn = 0;
  onRemoved: (message: Stored) => void = () => {};
  private readonly memory: Memory;
  private readonly packer = new Packer();
  private readonly latest: Map<string, Stored> | undefined;
  private firstExpiry = Infinity;

  constructor(levels: number, lastValue: boolean, memory: Memory) {
    this.lanes = Array.from({ length: levels }, () => new Lane());
    this.latest = lastValue ? new Map() : undefined;
    this.memory = memory;
  }

  /** The message that a ring queue gives up first: the oldest of the lowest priority. */
  get weakest(): Stored | undefined {
    return this.lanes.find((lane) => lane.oldest !== undefined)?.oldest;
  }

  /** The message that a new one with this key replaces, on a last-value queue. */
  replacedBy(key: string | undefined): Stored | undefined {
    return key === undefined ? undefined : this.latest?.get(key);
  }

  memoryFits(size: number, key: string | undefined): boolean {
    return this.memory.fits(heapCost(size, key), size);
  }

  add(envelope: Envelope, level: number, key: string | undefined): void {
    const message = this.packer.pack(envelope.bytes, this.bytes);
    message.sequence = ++this.totalIn;
    message.level = level;
    message.key = key;
    const { ttl } = envelope.header;
    if (ttl) {
      message.expiresAt = Date.now() + ttl;
      this.firstExpiry = Math.min(this.firstExpiry, message.expiresAt);
    }
    if (key !== undefined) this.latest?.set(key, message);
    this.lanes[level]?.messages.push(message);
    this.count++;
    this.bytes += message.size;
    this.totalBytesIn += message.size;
    this.memory.use(heapCost(message.size, key), message.size);
  }

  /** Safe to call for a message that is already gone. */
  remove(message: Stored): void {
    if (message.state === 'gone') return;
    message.discard();
    if (message.key !== undefined) this.latest?.delete(message.key);
    this.lanes[message.level]?.noteGone();
    this.count--;
    this.bytes -= message.size;
    this.memory.use(-heapCost(message.size, message.key), -message.size);
    this.onRemoved(message);
  }

  /** In the order of delivery. */
  list(): Stored[] {
    return this.lanes.toReversed().flatMap((lane) => lane.messages.filter(({ state }) => state !== 'gone'));
  }

  /** Reads the whole queue, but only once some message is due. */
  removeExpired(): void {
    if (Date.now() < this.firstExpiry) return;
    this.firstExpiry = Infinity;
    for (const message of this.list()) {
      if (message.state === 'available' && message.expired) this.remove(message);
      else this.firstExpiry = Math.min(this.firstExpiry, message.expiresAt ?? Infinity);
    }
  }
}
