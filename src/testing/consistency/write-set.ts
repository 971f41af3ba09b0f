import type { Event } from "./events.js";

/** A set of a history's writes, with a bit for each. */
export class WriteSet {
  private constructor(
    private readonly writes: readonly Event[],
    private readonly positions: ReadonlyMap<Event, number>,
    private readonly words: Uint32Array,
  ) {}

  /** The empty set. Only sets that are copied from one such can be combined. `writes` gives their order. */
  static over(writes: readonly Event[]): WriteSet {
    const positions = new Map(writes.map((write, position) => [write, position]));
    return new WriteSet(writes, positions, new Uint32Array(Math.ceil(writes.length / 32)));
  }

  copy(): WriteSet {
    return new WriteSet(this.writes, this.positions, this.words.slice());
  }

  has(write: Event): boolean {
    const position = this.positions.get(write) as number;
    return (this.#word(position >>> 5) & (1 << (position & 31))) !== 0;
  }

  add(write: Event): this {
    const position = this.positions.get(write) as number;
    this.words[position >>> 5] = this.#word(position >>> 5) | (1 << (position & 31));
    return this;
  }

  delete(write: Event): this {
    const position = this.positions.get(write) as number;
    this.words[position >>> 5] = this.#word(position >>> 5) & ~(1 << (position & 31));
    return this;
  }

  addAll(other: WriteSet): this {
    for (let i = 0; i < this.words.length; i++) this.words[i] = this.#word(i) | other.#word(i);
    return this;
  }

  keepOnly(other: WriteSet): this {
    for (let i = 0; i < this.words.length; i++) this.words[i] = this.#word(i) & other.#word(i);
    return this;
  }

  /** The members, last first, but for those that `except` has when their turn comes. */
  *descending(except?: WriteSet): Generator<Event, undefined> {
    for (let i = this.words.length - 1; i >= 0; i--) {
      let word = this.#word(i);
      while (true) {
        if (except) word &= ~except.#word(i);
        if (word === 0) break;
        const bit = 31 - Math.clz32(word);
        word &= ~(1 << bit);
        yield this.writes[i * 32 + bit] as Event;
      }
    }
  }

  #word(index: number): number {
    return this.words[index] as number;
  }
}
