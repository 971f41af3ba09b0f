import { describeValue, MrdtError, quote } from "../../src/errors.js";
import { isPlainObject } from "../../src/type/encoding/plain.js";
import { isArray, type State, sameState } from "../../src/type/encoding/state.js";
import { isPathKey } from "../../src/type/path.js";
import { defineTable, type Table } from "../../src/type/table.js";
import type { MapKey } from "../map/value.js";

/** For each table, the tables of its owners. The key of an owned entity starts with its owners' keys. */
export type Owners = ReadonlyMap<string, readonly string[]>;

/** Finds entities by their second and later owners. By the first, their own table is sorted already. */
export type IndexRow = readonly [
  entry: readonly [table: string, position: number, owner: MapKey, key: MapKey],
];

export const INDEX = defineTable<IndexRow>({
  name: "index of owners",
  builtIn: true,
  isRow: ([entry, ...rest]) =>
    rest.length === 0 && isArray(entry) && entry.length === 4 && isPathKey(entry[3]),
});

export function checkOwners(tables: readonly string[], declared: unknown): Owners {
  const refuse = (reason: string): never => {
    throw new MrdtError("INVALID_TYPE", `entities() ${reason}`);
  };
  if (!isPlainObject(declared))
    return refuse(`takes an object of owners, but got ${describeValue(declared)}.`);
  const owners = new Map<string, readonly string[]>(tables.map((table) => [table, []]));
  for (const [table, list] of Object.entries(declared)) {
    if (!Array.isArray(list))
      return refuse(`takes an array of the tables that own ${quote(table)}, but got ${describeValue(list)}.`);
    for (const name of [table, ...list]) if (!owners.has(name)) refuse(`has no table ${quote(name)}.`);
    owners.set(table, [...list]);
  }
  for (const table of tables) {
    const above = new Set(owners.get(table));
    for (const name of above) for (const owner of owners.get(name) ?? []) above.add(owner);
    if (above.has(table)) refuse(`cannot let ${quote(table)} own itself. For a hierarchy, use tree().`);
  }
  return owners;
}

/** Enters an entity in the index, or takes it out. */
export function reindex(
  index: Table<IndexRow>,
  owners: Owners,
  table: string,
  key: MapKey,
  exists: boolean,
): Table<IndexRow> {
  let result = index;
  for (let position = 1; position < (owners.get(table)?.length ?? 0); position++) {
    const entry = [table, position, (key as readonly MapKey[])[position] as MapKey, key] as const;
    result = result.alter(entry, (row) => (exists ? (row ?? [entry]) : undefined));
  }
  return result;
}

/** The keys that are arrays and start with `prefix`. */
export function* keysUnder<R extends readonly [State, ...unknown[]]>(
  table: Table<R>,
  prefix: readonly State[],
): Generator<R[0]> {
  for (const row of table.rows(table.rank(prefix))) {
    if (!isArray(row[0]) || !sameState(row[0].slice(0, prefix.length), prefix)) return;
    yield row[0];
  }
}
