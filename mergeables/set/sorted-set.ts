import { isPathKey, type Mergeable, readCell, type State } from "../../src/type/index.js";
import { INSPECT, type InspectArguments, inspectItems } from "../inspect.js";
import { checked, type MapKey } from "../map/value.js";
import { SetValue, setType } from "./set.js";

const member = <T>(key: T): T & MapKey => checked(key, "A member of a sorted set") as T & MapKey;

/** An immutable set that can be read by rank and by range. Members sort as the keys of a map. */
export class SortedSetValue<T extends MapKey> extends SetValue<T> {
  override has(key: T): boolean {
    return super.has(member(key));
  }

  override add(key: T): this {
    return super.add(member(key));
  }

  override delete(key: T): this {
    return super.delete(member(key));
  }

  /** As `Array.prototype.at`: `at(0)` is the least member, and `at(-1)` the greatest. */
  at(index: number): T | undefined {
    const whole = Math.trunc(index) || 0;
    const row = this.table.at(whole < 0 ? this.size + whole : whole);
    return row && (readCell(row[0]) as T);
  }

  /** How many members are less than `key`, which need not be one. */
  rank(key: MapKey): number {
    return this.table.rank(member(key));
  }

  /** The members from `from` up to, but not including, `to`. Either may be left out. */
  range(from?: MapKey, to?: MapKey): IterableIterator<T> {
    const [start, end] = [from, to].map((key) => (key === undefined ? undefined : member(key)));
    return this.#members(this.table.range(start, end));
  }

  /** @internal */
  override [INSPECT](...args: InspectArguments): string {
    return inspectItems("SortedSet", this, args);
  }

  *#members(rows: Iterable<readonly [State, unknown]>): IterableIterator<T> {
    for (const row of rows) yield readCell(row[0]) as T;
  }
}

/** A set of numbers, strings or tuples of these, in order. An add wins over a concurrent delete. */
export function sortedSet<T extends MapKey = MapKey>(): Mergeable<SortedSetValue<T>> {
  return setType("sortedSet", SortedSetValue<T>, isPathKey);
}
