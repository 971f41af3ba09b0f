import { describeValue, invalidArgument, MrdtError } from "../../src/errors.js";
import type { BTree } from "../../src/type/btree/btree.js";
import { alter, find, keyedShape, locate, Unwritten } from "../../src/type/btree/keyed.js";
import type { Mergeable } from "../../src/type/contract.js";
import { compareKeys } from "../../src/type/encoding/key-order.js";
import type { State } from "../../src/type/encoding/state.js";
import { type Incarnations, isIncarnations } from "../../src/type/incarnations.js";
import { isKey } from "../../src/type/path.js";
import { INSPECT, type InspectArguments, inspectItems } from "../inspect.js";

/** Numbers come first, then strings, then tuples. */
export type MapKey = string | number | readonly MapKey[];

/** An entry that was made since the last commit has no incarnation yet. */
export type Row = readonly [key: MapKey, incarnations: Incarnations, value: State | Unwritten<unknown>];

const NO_LIVES: Incarnations = [];

export const ROWS = keyedShape<Row>(
  "map",
  (row) => row.length === 3 && isKey(row[0]) && isIncarnations(row[1]),
);

export function checked(key: unknown, what = "A map's key"): MapKey {
  if (isKey(key)) return frozen(key);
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
  readonly tree: BTree<Row>;
  /** @internal The stored map from which this one was made. */
  readonly stored: BTree<Row>;
  /** @internal */
  readonly valueType: Mergeable<V>;

  /** @internal */
  constructor(values: Mergeable<V>, tree: BTree<Row>, stored: BTree<Row>) {
    this.tree = tree;
    this.valueType = values;
    this.stored = stored;
  }

  get size(): number {
    return this.tree.size;
  }

  has(key: K): boolean {
    return find(this.tree, checked(key)) !== undefined;
  }

  get(key: K): V | undefined {
    const row = find(this.tree, checked(key));
    return row && this.viewOf(row);
  }

  set(key: K, value: V): this {
    return this.#put(key, () => value);
  }

  /** Changes an entry. A missing one starts from the empty value of its type. */
  update(key: K, change: (value: V) => V): this {
    if (typeof change !== "function")
      throw invalidArgument("a function that returns the entry's new value", change);
    return this.#put(key, (row) => change(row ? this.viewOf(row) : this.valueType.empty));
  }

  delete(key: K): this {
    return this.#with(alter(this.tree, checked(key), () => undefined));
  }

  /** The entries from the key `from` up to, but not including, `to`. Either may be left out. */
  range(from?: MapKey, to?: MapKey): IterableIterator<[K, V]> {
    return this.#entries(
      from === undefined ? 0 : locate(this.tree, checked(from)).at,
      to === undefined ? undefined : checked(to),
    );
  }

  entries(): IterableIterator<[K, V]> {
    return this.range();
  }

  *keys(): IterableIterator<K> {
    for (const { row } of this.tree.rows()) yield frozen(row[0]) as K;
  }

  *values(): IterableIterator<V> {
    for (const { row } of this.tree.rows()) yield this.viewOf(row);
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

  *#entries(position: number, end: MapKey | undefined): IterableIterator<[K, V]> {
    for (const { row } of this.tree.rows(position)) {
      if (end !== undefined && compareKeys(row[0], end) >= 0) return;
      yield [frozen(row[0]) as K, this.viewOf(row)];
    }
  }

  #put(key: K, make: (row: Row | undefined) => V): this {
    const stored = checked(key);
    return this.#with(
      alter(this.tree, stored, (row) => [stored, row?.[1] ?? NO_LIVES, new Unwritten(make(row))]),
    );
  }

  #with(tree: BTree<Row>): this {
    const View = this.constructor as new (...args: ConstructorParameters<typeof MapValue<K, V>>) => this;
    return new View(this.valueType, tree, this.stored);
  }
}
