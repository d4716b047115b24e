const GATHER_UP_TO_BYTES = 4 * 1024 * 1024;
const GROWTH = 64;

/**
 * Joins the pieces of one message or record. Joining a huge one at its end would hold it twice, so that is copied as
 * it comes into a far larger buffer; the system backs only the pages that are written.
 */
export class Assembly {
  length = 0;
  private parts: Buffer[] = [];
  private room: Buffer | undefined;

  /** `mostBytes` is how long the whole is expected to grow at most. */
  constructor(private readonly mostBytes: number) {}

  add(part: Buffer): void {
    if (part.length === 0) return;
    const length = this.length + part.length;
    if (length > (this.room?.length ?? GATHER_UP_TO_BYTES)) {
      const earlier = this.room === undefined ? this.parts.splice(0) : [this.room.subarray(0, this.length)];
      this.room = Buffer.allocUnsafeSlow(Math.min(Math.max(this.mostBytes, length * 2), length * GROWTH));
      let at = 0;
      for (const each of earlier) at += each.copy(this.room, at);
    }
    if (this.room === undefined) this.parts.push(part);
    else part.copy(this.room, this.length);
    this.length = length;
  }

  /** Gives the whole, and starts afresh. */
  take(): Buffer {
    const { parts, room, length } = this;
    [this.parts, this.room, this.length] = [[], undefined, 0];
    return room?.subarray(0, length) ?? (parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts, length));
  }
}
