import { type MapKey, type MapValue, type Mergeable, register, type SortedSetValue } from "mrdt";

/**
 * Columns that are written together, when their row is inserted. They share one register, and so one stamp.
 * Rows are inserted whole and changed only through `change`, so the register's initial value is never read.
 */
export function columns<T>(): Mergeable<T> {
  return register(null as T);
}

export function existing<K extends MapKey, V>(table: MapValue<K, V>, key: NoInfer<K>): V {
  const row = table.get(key);
  if (row === undefined) throw new RangeError(`No row has the key ${JSON.stringify(key)}.`);
  return row;
}

/** Replaces some fields of a row that must exist. */
export function change<K extends MapKey, V>(
  table: MapValue<K, V>,
  key: NoInfer<K>,
  fields: (row: V) => Partial<NoInfer<V>>,
): MapValue<K, V> {
  const row = existing(table, key);
  return table.set(key, { ...row, ...fields(row) });
}

type Prefix = readonly (string | number)[];

/** A tuple sorts after every number and string, so this follows all the keys that start with `prefix`. */
const after = (prefix: Prefix): MapKey => [...prefix, []];

/** The rows or members whose keys start with `prefix`, in order. */
export function under<T>(
  table: { range(from: MapKey, to: MapKey): Iterable<T> },
  prefix: Prefix,
): Iterable<T> {
  return table.range(prefix, after(prefix));
}

/** The last `count` members that start with `prefix`, the greatest first. */
export function lastUnder<T extends MapKey>(set: SortedSetValue<T>, prefix: Prefix, count: number): T[] {
  const start = set.at(Math.max(set.rank(prefix), set.rank(after(prefix)) - count));
  return start === undefined ? [] : [...set.range(start, after(prefix))].reverse();
}

export function first<T>(items: Iterable<T>): T | undefined {
  const [item] = items;
  return item;
}

export function sum<T>(items: Iterable<T>, amount: (item: T) => number): number {
  let total = 0;
  for (const item of items) total += amount(item);
  return total;
}

export function count(items: Iterable<unknown>): number {
  return sum(items, () => 1);
}
