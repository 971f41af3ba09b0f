import { invalidArgument, MrdtError, quote } from "../errors.js";
import { BTree } from "./btree/btree.js";
import { compareLeaves, LeafWalk } from "./btree/compare.js";
import type { RowCodec } from "./btree/node.js";
import { Patch } from "./btree/patch.js";
import type { Verifier } from "./contract.js";
import { compareKeys } from "./encoding/key-order.js";
import { isArray, malformed, type State, sameState } from "./encoding/state.js";
import { freezeState, storable, unstorable } from "./encoding/storable.js";

/** Stands in a row for a view that the user has set, until `write` turns it into a state. */
export class Unwritten<V> {
  constructor(readonly view: V) {}
}

/** A key, and then columns. Each is a state, or in a view `Unwritten`. */
export type Row = readonly [key: State, ...columns: unknown[]];

export interface RowChange<R extends Row> {
  readonly key: R[0];
  /** @internal Where the row was in the old table, or would have been. */
  readonly at: number;
  readonly before: R | undefined;
  readonly after: R | undefined;
}

/**
 * Immutable rows, sorted by key. Only what is read is loaded. `undefined` stands for no row throughout.
 * `S` is a row as it is stored, and `V` one that a view has put in, if that differs.
 */
export interface Table<S extends Row, V extends Row = S> {
  readonly size: number;
  get(key: State): S | V | undefined;
  /** The row at a position, from 0. */
  at(position: number): S | V | undefined;
  /** How many rows have a lesser key. */
  rank(key: State): number;
  /** The rows from a position on. By default, all. */
  rows(position?: number): IterableIterator<S | V>;
  /** The rows from the key `from` up to, but not including, `to`. Either may be left out. */
  range(from?: State, to?: State): IterableIterator<S | V>;
  /** The table with these rows put in, each under its key. */
  putAll(rows: readonly (S | V)[]): Table<S, V>;
  /** The table with the row under `key` replaced by what `change` makes of it. */
  alter(key: State, change: (row: S | V | undefined) => S | V | undefined): Table<S, V>;
  /**
   * The state of this table, written over `previous`. Only the rows that differ are visited, and `writeRow` gives
   * the stored form of each that is not deleted. So a value from an old version or another store is stamped afresh.
   */
  write(previous: State, writeRow?: (row: S | V, before: S | undefined) => S | undefined): State;
  /** The rows. */
  toJSON(): (S | V)[];
  /** @internal */
  readonly btree: BTree<S | V>;
  /** @internal The rows that differ in `next`, in the order of their keys. */
  changesTo(next: Table<S, V>): Iterable<RowChange<S | V>>;
}

/** Given a row that both sides changed, gives the merged row. */
type Resolve<R extends Row> = (
  key: R[0],
  base: R | undefined,
  ours: R | undefined,
  theirs: R | undefined,
) => R | undefined;

/** Reads, compares and merges the states of tables with one kind of row. The state of an empty table is `[]`. */
export interface TableFormat<R extends Row, V extends Row = R> {
  /** Loads nothing. */
  read(state: State): Table<R, V>;
  /** The rows that differ, in the order of their keys. What both states share is not loaded. */
  changes(before: State, after: State): Iterable<RowChange<R>>;
  /** A row that one side changed is taken from that side. `resolve` gets those that both changed. */
  merge(base: State, ours: State, theirs: State, resolve: Resolve<R>): State;
  /** @internal Checks the table, and gives `check` each row that is new or differs. `role` stands for `check`. */
  verify(
    verifier: Verifier,
    role: object,
    before: State,
    after: State,
    check: (row: R, old: R | undefined) => void,
  ): void;
}

export interface TableDefinition {
  /** For messages. */
  readonly name: string;
  /** Checks each stored row, since a peer may send anything. */
  isRow(row: readonly State[]): boolean;
  /** @internal Marks a table of our own, whose new rows go unchecked. */
  readonly builtIn?: true;
}

export function defineTable<R extends Row, V extends Row = R>(
  definition: TableDefinition,
): TableFormat<R, V> {
  const { name, isRow, builtIn } = definition ?? {};
  if (typeof name !== "string" || typeof isRow !== "function")
    throw new MrdtError("INVALID_TYPE", "defineTable() needs an object with a name and an isRow function.");
  const isGuarded = !builtIn;
  const codec: RowCodec<R> = {
    name,
    key: (row) => row[0],
    size: () => 1,
    isSorted: true,
    isRow: isGuarded ? (row) => row.length > 0 && isRow(freezeState(row)) : isRow,
  };
  const read = (state: State): SortedTable<R> => {
    const btree = BTree.read(codec, state);
    if (isGuarded && isArray(state) && !isSorted(state as readonly R[])) throw malformed(name);
    return new SortedTable(btree, isGuarded);
  };
  return {
    // Only `write` tells the two kinds of row apart, and what it compares with is stored.
    read: read as unknown as TableFormat<R, V>["read"],
    changes: (before, after) => read(before).changesTo(read(after)),
    verify: (verifier, role, before, after, check) => verifier.rows(codec, before, after, { role, check }),
    merge(base, ours, theirs, resolve) {
      let { btree } = read(ours);
      for (const { key, before, after } of read(base).changesTo(read(theirs))) {
        btree = btree.alter(orderTo(key), (row) => {
          if (sameRow(row, before)) return after;
          const merged = resolve(key, before, row, after);
          return isGuarded ? storableRow(codec, key, merged, [before, row, after] as State[]) : merged;
        });
      }
      return btree.toState();
    },
  };
}

class SortedTable<R extends Row> implements Table<R> {
  constructor(
    readonly btree: BTree<R>,
    private readonly isGuarded: boolean,
  ) {}

  get size(): number {
    return this.btree.size;
  }

  get(key: State): R | undefined {
    const { row } = this.#seek(key);
    return row && compareKeys(row[0], key) === 0 ? row : undefined;
  }

  at(position: number): R | undefined {
    if (position === this.size - 1) return this.btree.lastRow();
    return Number.isInteger(position) ? this.btree.rowAt(position)?.row : undefined;
  }

  rank(key: State): number {
    return this.#seek(key).at;
  }

  *rows(position = 0): IterableIterator<R> {
    for (const { row } of this.btree.rows(position)) yield row;
  }

  *range(from?: State, to?: State): IterableIterator<R> {
    if (to !== undefined) this.#checkKey(to);
    for (const { row } of this.btree.rows(from === undefined ? 0 : this.rank(from))) {
      if (to !== undefined && compareKeys(row[0], to) >= 0) return;
      yield row;
    }
  }

  putAll(rows: readonly R[]): Table<R> {
    if (!isArray(rows as State) || rows.some((row) => !Array.isArray(row)))
      throw invalidArgument("an array of rows", rows);
    const { btree, size, isGuarded } = this;
    const [first, last] = [rows[0], btree.lastRow()];
    const followsLast = first && (!last || compareKeys(last[0], first[0]) < 0);
    if (!isGuarded && followsLast && isSorted(rows))
      return new SortedTable(btree.splice(size, size, rows), false);
    return rows.reduce<Table<R>>((table, row) => table.alter(row[0], () => row), this);
  }

  alter(key: State, change: (row: R | undefined) => R | undefined): Table<R> {
    const btree = this.isGuarded
      ? this.btree.alter(orderTo(storable(key, undefined, false)), (row) => viewRow(key, change(row)))
      : this.btree.alter(orderTo(key), change);
    return btree === this.btree ? this : new SortedTable(btree, this.isGuarded);
  }

  write(previous: State, writeRow: (row: R, before: R | undefined) => R | undefined = (row) => row): State {
    const { codec, root } = this.btree;
    const stored = BTree.read(codec, previous);
    if (root === stored.root) return previous;
    const patch = new Patch(stored);
    for (const { key, at, before, after } of new SortedTable(stored, false).changesTo(this)) {
      let row = after && writeRow(after, before);
      if (this.isGuarded) row = storableRow(codec, key, row);
      if (!sameRow(row, before)) patch.splice(at, before ? at + 1 : at, row ? [row] : []);
    }
    return patch.apply().toState();
  }

  *changesTo({ btree }: Table<R>): Generator<RowChange<R>> {
    const leaves = compareLeaves(this.btree, btree);
    const old = new LeafWalk(this.btree, leaves.before);
    const next = new LeafWalk(btree, leaves.after);
    for (let growth = 0; old.row || next.row; ) {
      const before = old.row;
      const after = next.row;
      const order = !before ? 1 : !after ? -1 : before === after ? 0 : compareKeys(before[0], after[0]);
      if (before && order < 0) yield { key: before[0], at: old.at, before, after: undefined };
      else if (after && order > 0) yield { key: after[0], at: next.at - growth, before: undefined, after };
      else if (after && !sameRow(before, after)) yield { key: after[0], at: old.at, before, after };
      growth += Math.sign(order);
      if (order <= 0) old.step();
      if (order >= 0) next.step();
    }
  }

  toJSON(): R[] {
    return [...this.rows()];
  }

  /** What is no state, such as a date, would quietly match no row. */
  #checkKey(key: State): void {
    if (this.isGuarded) storable(key, undefined, false);
  }

  #seek(key: State): { row: R | undefined; at: number } {
    this.#checkKey(key);
    return this.btree.seek((other) => compareKeys(other, key) < 0);
  }
}

function isSorted(rows: readonly Row[]): boolean {
  return rows.every((row, i) => i === 0 || compareKeys((rows[i - 1] as Row)[0], row[0]) < 0);
}

function orderTo(key: State): (other: State) => number {
  return (other) => compareKeys(other, key);
}

function sameRow(a: Row | undefined, b: Row | undefined): boolean {
  return sameState(a as State | undefined, b as State | undefined);
}

/** A copy of a user's row, which must keep its place in the order. */
function viewRow<R extends Row>(key: State, row: R | undefined): R | undefined {
  if (row === undefined) return undefined;
  if (!Array.isArray(row) || !sameState(row[0], key)) throw unstorable("a row that starts with its key", row);
  return Object.freeze(
    Array.from(row, (column) => (column instanceof Unwritten ? column : storable(column))),
  ) as R;
}

function storableRow<R extends Row>(
  codec: RowCodec<R>,
  key: State,
  row: R | undefined,
  sides?: State[],
): R | undefined {
  if (row === undefined) return undefined;
  if (Array.isArray(row) && row.some((column) => column instanceof Unwritten))
    throw unstorable(`writeRow to turn the Unwritten under the key ${quote(key)} into a state`, row);
  const stored = storable(row, sides);
  if (isArray(stored) && sameState(stored[0], key) && codec.isRow(stored)) return stored as R;
  throw unstorable(`a row of ${codec.name} that starts with its key, ${quote(key)}, and passes isRow`, row);
}
