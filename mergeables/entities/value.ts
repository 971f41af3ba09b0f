import { describeValue, invalidArgument, MrdtError, quote } from "../../src/errors.js";
import { checkChange } from "../../src/type/arguments.js";
import { newStamp } from "../../src/type/stamp.js";
import type { Table } from "../../src/type/table.js";
import { INSPECT, type InspectArguments, inspectItems } from "../inspect.js";
import { checked, frozen, type MapKey, type MapValue } from "../map/value.js";
import { type IndexRow, keysUnder, type Owners, reindex } from "./ownership.js";

/** @internal */
export type Tables = Readonly<Record<string, MapValue<MapKey, unknown>>>;

/** Immutable tables of entities, none of which outlives its owners. `T` gives each table's value type. */
export class EntitiesValue<T> implements Iterable<[keyof T & string, MapValue<MapKey, T[keyof T]>]> {
  /** @internal */
  readonly owners: Owners;
  /** @internal */
  readonly tables: Tables;
  readonly #index: Table<IndexRow>;

  /** @internal */
  constructor(owners: Owners, tables: Tables, index: Table<IndexRow>) {
    this.owners = owners;
    this.tables = tables;
    this.#index = index;
  }

  /** Whether there is such a table. */
  has(table: string): boolean {
    return this.owners.has(table);
  }

  /** A table, to read. */
  get<N extends keyof T & string>(table: N): MapValue<MapKey, T[N]> {
    if (!this.has(table))
      throw invalidArgument(`one of the tables ${[...this.owners.keys()].map(quote).join(", ")}`, table);
    return this.tables[table] as MapValue<MapKey, T[N]>;
  }

  /** Adds an entity with a key of its own: a new id, after the keys of its owners if it has any. */
  create<N extends keyof T & string>(
    table: N,
    value: T[N],
    ...owners: MapKey[]
  ): [key: MapKey, rest: EntitiesValue<T>] {
    const expected = this.#ownersOf(table).length;
    if (owners.length !== expected)
      throw invalidArgument(`${expected} keys of owners for ${quote(table)}`, owners);
    const key = checked(expected > 0 ? [...owners, newStamp()] : newStamp());
    return [key, this.set(table, key, value)];
  }

  /** Changes an entity, or adds one under a key of your own. Its owners must exist. */
  set<N extends keyof T & string>(table: N, key: MapKey, value: T[N]): EntitiesValue<T> {
    return this.update(table, key, () => value);
  }

  /** As `set`. A missing entity starts from the empty value of its type. */
  update<N extends keyof T & string>(table: N, key: MapKey, change: (value: T[N]) => T[N]): EntitiesValue<T> {
    checkChange(change);
    const stored = checked(key);
    const missing = this.missingOwner(table, stored);
    if (missing)
      throw new MrdtError("INVALID_VALUE", `Cannot put ${quote(stored)} in ${quote(table)}: ${missing}.`);
    return this.#with(table, this.get(table).update(stored, change), stored);
  }

  /** Deletes an entity, all that it owns, all that those own, and so on. */
  delete(table: keyof T & string, key: MapKey): EntitiesValue<T> {
    const entities = this.get(table);
    return entities.has(key)
      ? this.#with(table, entities.delete(key), frozen(key)).withoutOwnedBy(table, key)
      : this;
  }

  /** The entries of `table` whose first owner, or the one at `position`, has the key `owner`. */
  ownedBy<N extends keyof T & string>(table: N, owner: MapKey, position = 0): [MapKey, T[N]][] {
    if (!Number.isInteger(position) || this.#ownersOf(table)[position] === undefined)
      throw invalidArgument(`the position of one of the owners of ${quote(table)}`, position);
    return this.keysOwnedBy(table, owner, position).map((key) => [key, this.get(table).get(key) as T[N]]);
  }

  *[Symbol.iterator](): IterableIterator<[keyof T & string, MapValue<MapKey, T[keyof T]>]> {
    for (const table of this.owners.keys() as Iterable<keyof T & string>) yield [table, this.get(table)];
  }

  toJSON(): { readonly [N in keyof T]: MapValue<MapKey, T[N]> } {
    return this.tables as never;
  }

  /** @internal */
  [INSPECT](...args: InspectArguments): string {
    const tables = { size: this.owners.size, [Symbol.iterator]: () => this[Symbol.iterator]() };
    return inspectItems("Entities", tables, args, ([name, table], show) => `${show(name)} => ${show(table)}`);
  }

  /** @internal */
  keysOwnedBy(table: keyof T & string, owner: MapKey, position: number): MapKey[] {
    return position === 0
      ? Array.from(keysUnder(this.get(table).table, [checked(owner)]), frozen)
      : Array.from(keysUnder(this.#index, [table, position, checked(owner)]), (entry) => frozen(entry[3]));
  }

  /** @internal Why no entity can have this key, if none can. */
  missingOwner(table: keyof T & string, key: MapKey): string | undefined {
    for (const [position, name] of this.#ownersOf(table).entries()) {
      const owner = typeof key === "object" ? key[position] : undefined;
      if (owner === undefined)
        return `item ${position} of the key must be a key in ${quote(name)}, but the key is ${describeValue(key)}`;
      if (!this.tables[name]?.has(owner)) return `there is no ${quote(owner)} in ${quote(name)}`;
    }
    return undefined;
  }

  /** @internal Whether any entity names this one as an owner. */
  ownsAny(table: string, owner: MapKey): boolean {
    return [...(this.owners as ReadonlyMap<keyof T & string, readonly string[]>)].some(([owned, owners]) =>
      owners.some((name, position) => name === table && this.keysOwnedBy(owned, owner, position).length > 0),
    );
  }

  /** @internal */
  withoutOwnedBy(table: string, owner: MapKey): EntitiesValue<T> {
    let result: EntitiesValue<T> = this;
    for (const [owned, owners] of this.owners as ReadonlyMap<keyof T & string, readonly string[]>) {
      for (const [position, name] of owners.entries()) {
        if (name !== table) continue;
        for (const key of result.keysOwnedBy(owned, owner, position)) result = result.delete(owned, key);
      }
    }
    return result;
  }

  #ownersOf(table: keyof T & string): readonly string[] {
    this.get(table);
    return this.owners.get(table) as readonly string[];
  }

  #with(table: string, entities: MapValue<MapKey, unknown>, key: MapKey): EntitiesValue<T> {
    const index = reindex(this.#index, this.owners, table, key, entities.has(key));
    return new EntitiesValue(this.owners, Object.freeze({ ...this.tables, [table]: entities }), index);
  }
}
