import { totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import type { Log } from '../../support/log.js';

/** The rest of the heap is for garbage, for messages in flight, and for V8's young generation. */
const HEAP_SHARE = 0.4;
const MEMORY_SHARE = 0.5;

/** What all queues together may hold, so that the broker refuses a message before the process runs out of memory. */
export class Memory {
  private heapLeft = getHeapStatistics().heap_size_limit * HEAP_SHARE;
  private bytesLeft: number;
  private warned = false;

  constructor(bytes = Math.min(totalmem(), process.constrainedMemory() || Infinity) * MEMORY_SHARE) {
    this.bytesLeft = bytes;
  }

  fits(heap: number, bytes: number): boolean {
    return heap <= this.heapLeft && bytes <= this.bytesLeft;
  }

  /** A sender learns only that its message was released, so the reason is said here, once. */
  warnFull(log: Log): void {
    if (!this.warned) log.warn('the queues hold all that memory allows, so sends are refused until some are drained');
    this.warned = true;
  }

  /** Negative amounts give memory back. */
  use(heap: number, bytes: number): void {
    this.heapLeft -= heap;
    this.bytesLeft -= bytes;
  }
}
