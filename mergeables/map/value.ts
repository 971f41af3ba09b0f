import {
  defineTable,
  describeValue,
  Incarnations,
  isPathKey,
  type Mergeable,
  MrdtError,
  type State,
  type Table,
  Unwritten,
} from "../../src/type/index.js";
import { INSPECT, type InspectArguments, inspectItems } from "../inspect.js";

/** Numbers come first, then strings, then tuples. */
export type MapKey = string | number | readonly MapKey[];

/** An entry that was made since the last commit has no incarnation yet. */
export type Row = readonly [
  key: MapKey,
  incarnations: Incarnations | undefined,
  value: State | Unwritten<unknown>,
];

export const ROWS = defineTable<Row>({
  name: "map",
  builtIn: true,
  isRow: (row) => row.length === 3 && isPathKey(row[0]) && Incarnations.is(row[1]),
});

export function checked(key: unknown, what = "A map's key"): MapKey {
  if (isPathKey(key)) return frozen(key);
  const reason = `${what} must be a string, a finite number or an array of these, but got ${describeValue(key)}.`;
  throw new MrdtError("INVALID_VALUE", reason);
}

/** A copy that nobody can change, with -0 as 0. */
export function frozen(key: MapKey): MapKey {
  if (typeof key === "object") return Object.freeze(key.map(frozen));
  return key === 0 ? 0 : key;
}

/** An immutable map, sorted by key. It loads only the parts that are read. */
export class MapValue<K extends MapKey, V> implements Iterable<[K, V]> {
  /** @internal */
  readonly table: Table<Row>;
  /** @internal The stored map from which this one was made. */
  readonly stored: Table<Row>;
  /** @internal */
  readonly valueType: Mergeable<V>;

  /** @internal */
  constructor(values: Mergeable<V>, table: Table<Row>, stored: Table<Row>) {
    this.table = table;
    this.valueType = values;
    this.stored = stored;
  }

  get size(): number {
    return this.table.size;
  }

  has(key: K): boolean {
    return this.table.get(checked(key)) !== undefined;
  }

  get(key: K): V | undefined {
    const row = this.table.get(checked(key));
    return row && this.viewOf(row);
  }

  set(key: K, value: V): this {
    return this.#put(key, () => value);
  }

  /** Changes an entry. A missing one starts from the empty value of its type. */
  update(key: K, change: (value: V) => V): this {
    if (typeof change !== "function") {
      const reason = `Expected a function that returns the entry's new value, but got ${describeValue(change)}.`;
      throw new MrdtError("INVALID_ARGUMENT", reason);
    }
    return this.#put(key, (row) => change(row ? this.viewOf(row) : this.valueType.empty));
  }

  delete(key: K): this {
    return this.#with(this.table.alter(checked(key), () => undefined));
  }

  /** The entries from the key `from` up to, but not including, `to`. Either may be left out. */
  range(from?: MapKey, to?: MapKey): IterableIterator<[K, V]> {
    const [start, end] = [from, to].map((key) => (key === undefined ? undefined : checked(key)));
    return this.#entries(this.table.range(start, end));
  }

  entries(): IterableIterator<[K, V]> {
    return this.range();
  }

  *keys(): IterableIterator<K> {
    for (const row of this.table.rows()) yield frozen(row[0]) as K;
  }

  *values(): IterableIterator<V> {
    for (const row of this.table.rows()) yield this.viewOf(row);
  }

  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.range();
  }

  /** An object if all keys are strings, and otherwise an array of entries. */
  toJSON(): Record<string, V> | [K, V][] {
    const entries = [...this];
    return entries.every(([key]) => typeof key === "string") ? Object.fromEntries(entries) : entries;
  }

  /** @internal */
  [INSPECT](...args: InspectArguments): string {
    return inspectItems<[K, V]>("Map", this, args, ([key, value], show) => `${show(key)} => ${show(value)}`);
  }

  /** @internal */
  viewOf([, , value]: Row): V {
    return value instanceof Unwritten ? (value.view as V) : this.valueType.read(value);
  }

  *#entries(rows: Iterable<Row>): IterableIterator<[K, V]> {
    for (const row of rows) yield [frozen(row[0]) as K, this.viewOf(row)];
  }

  #put(key: K, make: (row: Row | undefined) => V): this {
    const stored = checked(key);
    return this.#with(this.table.alter(stored, (row) => [stored, row?.[1], new Unwritten(make(row))]));
  }

  #with(table: Table<Row>): this {
    const View = this.constructor as new (...args: ConstructorParameters<typeof MapValue<K, V>>) => this;
    return new View(this.valueType, table, this.stored);
  }
}
