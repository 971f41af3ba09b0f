import type { MapKey } from "mrdt";
import type { Condition } from "./application.js";
import { first } from "./tables.js";

type Violations<V> = (db: V) => Iterable<string>;

/** A condition that every merge keeps. */
export function always<V>(name: string, violations: Violations<V>): Condition<V> {
  return { name, needsCoordination: false, check: (db) => first(violations(db)) };
}

/** A condition that every transaction keeps, but a merge may not. */
export function ifCoordinated<V>(name: string, violations: Violations<V>): Condition<V> {
  return { ...always(name, violations), needsCoordination: true };
}

/** Describes each row of which `holds` is false. */
export function* failing<T>(rows: Iterable<T>, what: string, holds: (row: T) => boolean): Iterable<string> {
  for (const row of rows) if (!holds(row)) yield `${what}: ${JSON.stringify(row)}`;
}

/** Describes each row for which the two figures differ. */
export function* unequal<K extends MapKey, V>(
  table: Iterable<[K, V]>,
  what: string,
  figures: (row: V, key: K) => readonly [found: number, expected: number],
): Iterable<string> {
  for (const [key, row] of table) {
    const [found, expected] = figures(row, key);
    if (found !== expected) yield `${what} ${JSON.stringify(key)} is ${found}, not ${expected}`;
  }
}

/** Adds up amounts by group in one pass, as SQL's GROUP BY does, and gives the total of any group. */
export function totals<T>(
  rows: Iterable<T>,
  entry: (row: T) => readonly [group: MapKey, amount: number],
): (group: MapKey) => number {
  const sums = new Map<string, number>();
  for (const row of rows) {
    const [group, amount] = entry(row);
    const name = JSON.stringify(group);
    sums.set(name, (sums.get(name) ?? 0) + amount);
  }
  return (group) => sums.get(JSON.stringify(group)) ?? 0;
}

/** Describes each value that has come before. */
export function* repeated<T>(rows: Iterable<T>, what: string, value: (row: T) => string): Iterable<string> {
  const seen = new Set<string>();
  for (const row of rows) {
    if (seen.has(value(row))) yield `${what} "${value(row)}" is used twice`;
    seen.add(value(row));
  }
}
