import { chunkTree } from "./chunker.js";
import { Link } from "./link.js";
import {
  BRANCHES,
  type Branch,
  branchesOf,
  branchTo,
  checkRows,
  isCount,
  leafRows,
  type Node,
  type Shape,
  sizeOf,
} from "./node.js";
import { firstWhere } from "./search.js";
import { isArray, isObject, malformed, type State } from "./state.js";

/** An edit copies one node per level, so nodes in memory are split at this many rows. */
const MAX_ROWS = 32;
/** With at least 16 branches in a stored node, no real tree is this tall. */
const MAX_HEIGHT = 16;

/** A row and the position at which it starts. */
export interface Placed<R> {
  readonly row: R;
  readonly at: number;
}

/**
 * A persistent sequence of rows in a lazily loaded B-tree: the one structure under maps, queues and text.
 * Edits copy a path in memory. `toState` cuts the changed paths into canonical chunks.
 */
export class Tree<R> {
  private constructor(
    readonly shape: Shape<R>,
    readonly root: Node,
    readonly height: number,
    /** The sum of the rows' sizes. */
    readonly size: number,
    private readonly state?: State,
  ) {}

  /** Loads nothing. */
  static read<R>(shape: Shape<R>, state: State): Tree<R> {
    if (isArray(state)) {
      checkRows(shape, state);
      return new Tree(shape, state, 0, sizeOf(shape, state as readonly R[]), state);
    }
    const { root, height, size } = isObject(state) ? state : {};
    if (!(root instanceof Link && isCount(height) && height <= MAX_HEIGHT && isCount(size))) {
      throw malformed(shape.name);
    }
    return new Tree(shape, root, height, size, state);
  }

  /** Every row must be a state by now. */
  toState(): State {
    return this.state ?? chunkTree(this.shape, this.root, this.height);
  }

  /** The rows from the one that covers `position` on. */
  *rows(position = 0): Generator<Placed<R>> {
    for (let at = position; at < this.size; ) {
      const leaf = this.#leafAt(at);
      let start = leaf.at;
      for (const row of leaf.row) {
        const end = start + this.shape.size(row);
        if (end > at) yield { row, at: start };
        start = end;
      }
      if (start <= at) throw malformed(this.shape.name);
      at = start;
    }
  }

  /** The row that covers `position`. */
  rowAt(position: number): Placed<R> | undefined {
    if (position < 0 || position >= this.size) return undefined;
    let { row: rows, at } = this.#leafAt(position);
    for (const row of rows) {
      const end = at + this.shape.size(row);
      if (end > position) return { row, at };
      at = end;
    }
    throw malformed(this.shape.name);
  }

  /** The first row whose key is not `isBefore`, or the end. The keys that are before must all come first. */
  seek(isBefore: (key: State) => boolean): Placed<R | undefined> {
    const { shape } = this;
    let node = this.root;
    let at = 0;
    for (let height = this.height; height > 0; height--) {
      const branches = branchesOf(node);
      const found = firstWhere(branches, (branch) => !isBefore(branch[0]));
      for (let i = 0; i < found; i++) at += (branches[i] as Branch)[1];
      if (found === branches.length) return { row: undefined, at };
      node = (branches[found] as Branch)[2];
    }
    const rows = leafRows(shape, node);
    const found = firstWhere(rows, (row) => !isBefore(shape.key(row)));
    for (let i = 0; i < found; i++) at += shape.size(rows[i] as R);
    return { row: rows[found], at };
  }

  /** Replaces the rows from position `from` up to `to`. Both must be where a row starts or ends. */
  splice(from: number, to: number, rows: readonly R[]): Tree<R> {
    return this.#under(
      this.#splice(this.root, this.height, this.size, from, to, rows, sizeOf(this.shape, rows)),
    );
  }

  /**
   * In a sorted tree, replaces one row with what `change` makes of it. `undefined` stands for no row. `order` tells
   * how a key compares with the one that is sought.
   */
  alter(order: (key: State) => number, change: (row: R | undefined) => R | undefined): Tree<R> {
    const top = this.#alter(this.root, this.height, this.size, order, change);
    return top ? this.#under(top) : this;
  }

  /** The tree that has these branches in the place of this one's root. */
  #under(branches: readonly Branch[]): Tree<R> {
    let { height } = this;
    let top = branches;
    for (; top.length > 1; height++) top = group(BRANCHES, top, sizeOf(BRANCHES, top));
    const only = top[0];
    return only ? new Tree(this.shape, only[2], height, only[1]) : new Tree(this.shape, [], 0, 0);
  }

  /** The branches that take the place of a node of `size`, unless it stays as it is. */
  #alter(
    node: Node,
    height: number,
    size: number,
    order: (key: State) => number,
    change: (row: R | undefined) => R | undefined,
  ): Branch[] | undefined {
    const { shape } = this;
    if (height === 0) {
      const rows = leafRows(shape, node);
      const at = firstWhere(rows, (row) => order(shape.key(row)) >= 0);
      const old = at < rows.length && order(shape.key(rows[at] as R)) === 0 ? rows[at] : undefined;
      const next = change(old);
      if (next === old) return undefined;
      const growth = (next ? shape.size(next) : 0) - (old ? shape.size(old) : 0);
      return group(shape, spliced(rows, at, old ? at + 1 : at, next ? [next] : []), size + growth);
    }
    const branches = branchesOf(node);
    const at = Math.min(
      firstWhere(branches, (branch) => order(branch[0]) >= 0),
      branches.length - 1,
    );
    const branch = branches[at] as Branch;
    const middle = this.#alter(branch[2], height - 1, branch[1], order, change);
    return (
      middle &&
      group(BRANCHES, spliced(branches, at, at + 1, middle), size - branch[1] + sizeOf(BRANCHES, middle))
    );
  }

  #leafAt(position: number): Placed<readonly R[]> {
    let node = this.root;
    let at = 0;
    for (let height = this.height; height > 0; height--) {
      for (const branch of branchesOf(node)) {
        node = branch[2];
        if (at + branch[1] > position) break;
        at += branch[1];
      }
    }
    return { row: leafRows(this.shape, node), at };
  }

  /** The branches that take the place of a node of `size`. The sizes of the `added` rows sum to `growth`. */
  #splice(
    node: Node,
    height: number,
    size: number,
    from: number,
    to: number,
    added: readonly R[],
    growth: number,
  ): Branch[] {
    const { shape } = this;
    const newSize = size - (to - from) + growth;
    let first = 0;
    let start = 0;
    if (height === 0) {
      const rows = leafRows(shape, node);
      while (first < rows.length && start < from) start += shape.size(rows[first++] as R);
      let after = first;
      while (after < rows.length && start < to) start += shape.size(rows[after++] as R);
      return group(shape, spliced(rows, first, after, added), newSize);
    }

    const branches = branchesOf(node);
    let head = branches[0] as Branch;
    // The last child takes what is added at the end.
    while (first < branches.length - 1 && start + head[1] <= from) {
      start += head[1];
      head = branches[++first] as Branch;
    }
    let after = first + 1;
    let end = start + head[1];
    let middle = this.#splice(
      head[2],
      height - 1,
      head[1],
      from - start,
      Math.min(to, end) - start,
      added,
      growth,
    );
    while (after < branches.length && end < to) {
      const [, covered, child] = branches[after++] as Branch;
      if (end + covered > to)
        middle = middle.concat(this.#splice(child, height - 1, covered, 0, to - end, [], 0));
      end += covered;
    }
    return group(BRANCHES, spliced(branches, first, after, middle), newSize);
  }
}

function spliced<T>(items: readonly T[], from: number, to: number, added: readonly T[]): T[] {
  if (added.length === to - from) {
    const copy = items.slice();
    for (let i = 0; i < added.length; i++) copy[from + i] = added[i] as T;
    return copy;
  }
  // A long list cannot be spread into arguments.
  if (added.length > MAX_ROWS) return items.slice(0, from).concat(added, items.slice(to));
  return items.toSpliced(from, to - from, ...added);
}

/** Makes nodes of rows whose sizes sum to `size`, and returns the branches to them. */
function group<R>(shape: Shape<R>, rows: readonly R[], size: number): Branch[] {
  const count = Math.ceil(rows.length / MAX_ROWS);
  if (count === 1) return [[shape.key(rows[rows.length - 1] as R), size, rows]];
  const bound = (n: number): number => Math.floor((n * rows.length) / count);
  return Array.from({ length: count }, (_, i) => {
    const part = rows.slice(bound(i), bound(i + 1));
    return branchTo(shape, part, part);
  });
}
