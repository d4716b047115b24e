import { Envelope } from '../envelope.js';

const SMALLEST_SLAB = 512;
const LARGEST_SLAB = 32 * 1024;
const PACK_UP_TO = 4 * 1024;
const EMPTY: Buffer = Buffer.alloc(0);

const HEAP_PER_MESSAGE = 150;
const HEAP_PER_BUFFER = 200;
const HEAP_PER_KEY = 100;

/** A generous estimate of the JavaScript heap that a queued message takes. */
export function heapCost(size: number, key: string | undefined): number {
  const forBuffers = HEAP_PER_BUFFER * Math.min(size, PACK_UP_TO);
  return HEAP_PER_MESSAGE + (forBuffers >> 12) + (key === undefined ? 0 : HEAP_PER_KEY + 2 * key.length);
}

/** A message on a queue. There may be millions, so it points into a shared slab and has no Buffer of its own. */
export class Stored {
  state: 'available' | 'acquired' | 'gone' = 'available';
  failures = 0;
  /** The priority level. */
  level = 0;
  sequence = 0;
  expiresAt: number | undefined;
  /** The last-value key or the group. */
  key: string | undefined;
  readonly size: number;
  private slab: Buffer;
  private readonly start: number;

  constructor(slab: Buffer, start: number, size: number) {
    this.slab = slab;
    this.start = start;
    this.size = size;
  }

  get bytes(): Buffer {
    return this.slab.subarray(this.start, this.start + this.size);
  }

  get envelope(): Envelope {
    return new Envelope(this.bytes);
  }

  get expired(): boolean {
    return this.expiresAt !== undefined && this.expiresAt <= Date.now();
  }

  discard(): void {
    this.state = 'gone';
    this.slab = EMPTY;
  }
}

/** Copies one queue's messages out of the socket reads that they came in, which they would otherwise keep alive. */
export class Packer {
  private slab = EMPTY;
  private used = 0;

  /** Slabs grow with the bytes that the queue holds, so that thousands of short queues stay small. */
  pack(bytes: Buffer, queueBytes: number): Stored {
    const size = bytes.length;
    if (size > PACK_UP_TO) return new Stored(size * 2 > bytes.buffer.byteLength ? bytes : Buffer.from(bytes), 0, size);
    if (size > this.slab.length - this.used) {
      this.slab = Buffer.allocUnsafeSlow(Math.max(size, SMALLEST_SLAB, Math.min(queueBytes, LARGEST_SLAB)));
      this.used = 0;
    }
    this.slab.set(bytes, this.used);
    this.used += size;
    return new Stored(this.slab, this.used - size, size);
  }
}
