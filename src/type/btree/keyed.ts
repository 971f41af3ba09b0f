import { compareKeys } from "../encoding/key-order.js";
import { type State, sameState } from "../encoding/state.js";
import { BTree } from "./btree.js";
import { compareLeaves, LeafWalk } from "./compare.js";
import type { RowCodec } from "./node.js";
import { Patch } from "./patch.js";

/*
 * A keyed tree is a `BTree` whose rows start with a key, and are sorted by it.
 */

export type KeyedRow = readonly [key: State, ...rest: unknown[]];

/** Stands in a row for a view that the user has set, until a commit turns it into a state. */
export class Unwritten<V> {
  constructor(readonly view: V) {}
}

export function keyedShape<R extends KeyedRow>(name: string, isRow: RowCodec<R>["isRow"]): RowCodec<R> {
  return { name, key: (row) => row[0], size: () => 1, isRow };
}

/** The position of `key`, or of where it would go, and its row if it has one. */
export function locate<R extends KeyedRow>(tree: BTree<R>, key: State): { row: R | undefined; at: number } {
  const { row, at } = tree.seek((other) => compareKeys(other, key) < 0);
  return { row: row && compareKeys(row[0], key) === 0 ? row : undefined, at };
}

export function find<R extends KeyedRow>(tree: BTree<R>, key: State): R | undefined {
  return locate(tree, key).row;
}

/** Replaces the row under `key` with what `change` makes of it. `undefined` stands for no row. */
export function alter<R extends KeyedRow>(
  tree: BTree<R>,
  key: State,
  change: (row: R | undefined) => R | undefined,
): BTree<R> {
  return tree.alter((other) => compareKeys(other, key), change);
}

export interface RowChange<R> {
  readonly key: State;
  /** Where the row was in the old tree, or would have been. */
  readonly at: number;
  readonly before: R | undefined;
  readonly after: R | undefined;
}

/** The rows that differ, in the order of their keys. */
export function* changedRows<R extends KeyedRow>(from: BTree<R>, to: BTree<R>): Generator<RowChange<R>> {
  const leaves = compareLeaves(from, to);
  const old = new LeafWalk(from, leaves.before);
  const next = new LeafWalk(to, leaves.after);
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

/**
 * Writes a view's tree over the previous state. Only the rows that differ are visited, and `writeRow` gives the
 * stored form of each that is not deleted. So a value from an old version or another store is stamped afresh.
 */
export function writeKeyed<R extends KeyedRow>(
  view: BTree<R>,
  previous: State,
  writeRow: (row: R, before: R | undefined) => R | undefined,
): State {
  const stored = BTree.read(view.codec, previous);
  if (view.root === stored.root) return previous;
  const patch = new Patch(stored);
  for (const { at, before, after } of changedRows(stored, view)) {
    const row = after && writeRow(after, before);
    if (!sameRow(row, before)) patch.splice(at, before ? at + 1 : at, row ? [row] : []);
  }
  return patch.apply().toState();
}

/** Applies their changes to our tree. `resolve` gets the rows that both sides changed. */
export function mergeKeyed<R extends KeyedRow>(
  codec: RowCodec<R>,
  resolve: (base: R | undefined, ours: R | undefined, theirs: R | undefined) => R | undefined,
): (base: State, ours: State, theirs: State) => State {
  return (base, ours, theirs) => {
    let result = BTree.read(codec, ours);
    for (const { key, before, after } of changedRows(BTree.read(codec, base), BTree.read(codec, theirs))) {
      result = alter(result, key, (row) => (sameRow(row, before) ? after : resolve(before, row, after)));
    }
    return result.toState();
  };
}

/** The key of some versions of one row, of which at least one exists. */
export function keyOf<R extends KeyedRow>(rows: readonly (R | undefined)[]): R[0] {
  return (rows.find((row) => row !== undefined) as R)[0];
}

function sameRow(a: KeyedRow | undefined, b: KeyedRow | undefined): boolean {
  return sameState(a as State | undefined, b as State | undefined);
}
