const FIRST_SLOTS = 16;

/**
 * What a link keeps for each unsettled delivery, by delivery id. Ids come in sequence and are mostly settled in it, which
 * makes a `Map` rebuild itself all the time. So an id has its slot in a ring, and only one that stays unsettled until a
 * later id needs the slot moves to a `Map`.
 */
export class Unsettled<Value> {
  size = 0;
  private ids = new Uint32Array(FIRST_SLOTS);
  private values: (Value | undefined)[] = new Array(FIRST_SLOTS).fill(undefined);
  private readonly displaced = new Map<number, Value>();

  /** The id must not be there already. */
  add(id: number, value: Value): void {
    if (++this.size > this.ids.length) this.grow();
    const slot = id & (this.ids.length - 1);
    const earlier = this.values[slot];
    if (earlier !== undefined) this.displaced.set(this.ids[slot] as number, earlier);
    this.ids[slot] = id;
    this.values[slot] = value;
  }

  get(id: number): Value | undefined {
    const slot = id & (this.ids.length - 1);
    return (this.ids[slot] === id ? this.values[slot] : undefined) ?? this.displaced.get(id);
  }

  /** Gives what was kept for the id, if anything. */
  remove(id: number): Value | undefined {
    const slot = id & (this.ids.length - 1);
    let value = this.ids[slot] === id ? this.values[slot] : undefined;
    if (value !== undefined) this.values[slot] = undefined;
    else {
      value = this.displaced.get(id);
      if (!this.displaced.delete(id)) return undefined;
    }
    this.size--;
    return value;
  }

  /** The ids from `first` to `span` after it, in sequence. They wrap at 2^32. */
  idsWithin(first: number, span: number): number[] {
    if (span === 0) return [first];
    const distance = (id: number): number => (id - first) >>> 0;
    return [...this.displaced.keys(), ...this.ids.filter((_, slot) => this.values[slot] !== undefined)]
      .filter((id) => distance(id) <= span)
      .sort((a, b) => distance(a) - distance(b));
  }

  private grow(): void {
    const { ids, values } = this;
    this.ids = new Uint32Array(2 * ids.length);
    this.values = new Array(2 * ids.length).fill(undefined);
    ids.forEach((id, slot) => {
      if (values[slot] === undefined) return;
      this.ids[id & (this.ids.length - 1)] = id;
      this.values[id & (this.ids.length - 1)] = values[slot];
    });
  }
}
