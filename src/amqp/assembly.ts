const GATHER_UP_TO_BYTES = 8 * 1024 * 1024;
const GROWTH = 32;

/**
 * Joins the frames of one message. A large one is copied as it comes into a far larger buffer, whose untouched pages
 * take no memory, so that it is not held twice.
 */
export class Assembly {
  length = 0;
  private parts: Buffer[] = [];
  private joined: Buffer | undefined;

  constructor(private readonly mostBytes: number) {}

  add(part: Buffer): void {
    const length = this.length + part.length;
    if (length > (this.joined?.length ?? GATHER_UP_TO_BYTES)) {
      const earlier = this.joined === undefined ? this.parts : [this.finish()];
      this.joined = Buffer.allocUnsafeSlow(Math.min(this.mostBytes, length * GROWTH));
      this.parts = [];
      let at = 0;
      for (const each of earlier) at += each.copy(this.joined, at);
    }
    if (this.joined === undefined) this.parts.push(part);
    else part.copy(this.joined, this.length);
    this.length = length;
  }

  finish(): Buffer {
    return this.joined?.subarray(0, this.length) ?? Buffer.concat(this.parts, this.length);
  }
}
