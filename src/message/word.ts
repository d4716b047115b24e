/** Text to look for in every message of a run. The search is Horspool's, which steps over most bytes unread. */
export class Word {
  private readonly bytes: Buffer;
  /** How far the word can move on when this byte stands under its end. */
  private readonly steps = new Uint8Array(256);

  /** The text must have from 1 to 255 bytes. */
  constructor(text: string) {
    this.bytes = Buffer.from(text);
    const { length } = this.bytes;
    this.steps.fill(length);
    for (let at = 0; at < length - 1; at++) this.steps[this.bytes[at] as number] = length - 1 - at;
  }

  occursBefore(payload: Buffer, end: number): boolean {
    const { bytes, steps } = this;
    const last = bytes.length - 1;
    for (let at = last; at < end; at += steps[payload[at] as number] as number) {
      let same = 0;
      while (same <= last && payload[at - same] === bytes[last - same]) same++;
      if (same > last) return true;
    }
    return false;
  }
}
