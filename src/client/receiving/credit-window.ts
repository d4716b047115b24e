/** The window before anything is known of the messages' size. */
export const FIRST_WINDOW = 64;
/** Credit that waits for a larger top-up is missing from a whole round trip, so this is a small part of a window. */
const SMALLEST_TOP_UP = 32;
const WINDOW_BYTES = 8 * 1024 * 1024;

/** How many messages a receiver may hold and have credit for. It grows with use, and shrinks for large messages. */
export class CreditWindow {
  private arrivals = 0;
  private typicalBytes = 0;

  constructor(private readonly most: number) {}

  get size(): number {
    const byBytes = Math.max(1, Math.floor(WINDOW_BYTES / this.typicalBytes));
    return Math.min(this.most, FIRST_WINDOW + 16 * this.arrivals, byBytes);
  }

  note(bytes: number): void {
    this.arrivals++;
    this.typicalBytes += (bytes - this.typicalBytes) / Math.min(this.arrivals, 16);
  }

  /** The credit to add, given what is held or asked for and what is still needed. Small top-ups wait their turn. */
  room(committed: number, needed: number): number {
    const { size } = this;
    const room = Math.min(size, needed) - committed;
    const worthAFrame = size <= FIRST_WINDOW || needed <= size || room >= Math.min(size / 4, SMALLEST_TOP_UP);
    return room > 0 && worthAFrame ? room : 0;
  }
}
