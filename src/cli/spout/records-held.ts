const MANY_BYTES = 4 * 1024 * 1024;
const LARGEST_RESERVATION = 512 * 1024 * 1024;
const LAST_CHUNK_ROOM = 1024 * 1024;

/**
 * The start of a record whose end has not come yet. Joining the chunks of a huge one at its end would hold it twice,
 * so those are copied as they come into room for the longest record; the system backs only the pages that are written.
 */
export class HeldBytes {
  length = 0;
  private chunks: Buffer[] = [];
  private room: Buffer | undefined;
  private used = 0;
  private readonly reservation: number;

  constructor(longest: number) {
    this.reservation = Math.min(longest, LARGEST_RESERVATION) + LAST_CHUNK_ROOM;
  }

  add(chunk: Buffer): void {
    if (chunk.length === 0) return;
    this.chunks.push(chunk);
    this.length += chunk.length;
    if (this.length < MANY_BYTES || this.length > this.reservation) return;
    this.room ??= Buffer.allocUnsafeSlow(this.reservation);
    for (const held of this.chunks.splice(0)) this.used += held.copy(this.room, this.used);
  }

  /** Gives all that is held, and starts afresh. */
  take(): Buffer {
    const parts = this.room === undefined ? this.chunks : [this.room.subarray(0, this.used), ...this.chunks];
    this.chunks = [];
    this.room = undefined;
    this.length = this.used = 0;
    return parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
  }
}
