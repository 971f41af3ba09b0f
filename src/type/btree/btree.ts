import { Link } from "../encoding/chunk.js";
import { isArray, isObject, malformed, type State } from "../encoding/state.js";
import { chunkTree } from "./chunker.js";
import { alterNode, group, spliceNode } from "./edit.js";
import {
  checkRows,
  INNER_ROWS,
  type InnerRow,
  innerRowsOf,
  isCount,
  leafRows,
  type Node,
  type RowCodec,
  sizeOf,
} from "./node.js";
import { firstWhere } from "./search.js";

/** With at least 16 inner rows in a stored node, no real tree is this tall. */
const MAX_HEIGHT = 16;

/** A row and the position at which it starts. */
export interface Placed<R> {
  readonly row: R;
  readonly at: number;
}

type Watcher = (tree: BTree<unknown>) => void;

let watcher: Watcher | undefined;

/** Shows `watch` each tree that `work` opens, before `work` gets it. That finds the tables in a user's state. */
export function watchingReads(watch: Watcher | undefined, work: () => unknown): void {
  const outer = watcher;
  watcher = watch;
  try {
    work();
  } finally {
    watcher = outer;
  }
}

/**
 * A persistent sequence of rows in a lazily loaded B-tree: the one structure under maps, queues and text.
 * Edits copy a path in memory. `toState` cuts the changed paths into canonical chunks.
 */
export class BTree<R> {
  private constructor(
    readonly codec: RowCodec<R>,
    readonly root: Node,
    readonly height: number,
    /** The sum of the rows' sizes. */
    readonly size: number,
    private readonly state?: State,
  ) {}

  /** Loads nothing. */
  static read<R>(codec: RowCodec<R>, state: State): BTree<R> {
    const tree = BTree.#open(codec, state);
    const watch = watcher;
    if (watch) watchingReads(undefined, () => watch(tree));
    return tree;
  }

  static #open<R>(codec: RowCodec<R>, state: State): BTree<R> {
    if (isArray(state)) {
      checkRows(codec, state);
      return new BTree(codec, state, 0, sizeOf(codec, state as readonly R[]), state);
    }
    const { root, height, size } = isObject(state) ? state : {};
    if (!(root instanceof Link && isCount(height) && height <= MAX_HEIGHT && isCount(size))) {
      throw malformed(codec.name);
    }
    return new BTree(codec, root, height, size, state);
  }

  /** Every row must be a state by now. */
  toState(): State {
    return this.state ?? chunkTree(this.codec, this.root, this.height);
  }

  /** The rows from the one that covers `position` on. */
  *rows(position = 0): Generator<Placed<R>> {
    for (let at = position; at < this.size; ) {
      const leaf = this.#leafAt(at);
      let start = leaf.at;
      for (const row of leaf.row) {
        const end = start + this.codec.size(row);
        if (end > at) yield { row, at: start };
        start = end;
      }
      if (start <= at) throw malformed(this.codec.name);
      at = start;
    }
  }

  /** The row that covers `position`. */
  rowAt(position: number): Placed<R> | undefined {
    if (position < 0 || position >= this.size) return undefined;
    let { row: rows, at } = this.#leafAt(position);
    for (const row of rows) {
      const end = at + this.codec.size(row);
      if (end > position) return { row, at };
      at = end;
    }
    throw malformed(this.codec.name);
  }

  /** Unlike `rowAt`, this passes over no other row. */
  lastRow(): R | undefined {
    let node = this.root;
    for (let height = this.height; height > 0; height--) node = (innerRowsOf(node).at(-1) as InnerRow)[2];
    return leafRows(this.codec, node).at(-1);
  }

  /** The first row whose key is not `isBefore`, or the end. The keys that are before must all come first. */
  seek(isBefore: (key: State) => boolean): Placed<R | undefined> {
    const { codec } = this;
    let node = this.root;
    let at = 0;
    for (let height = this.height; height > 0; height--) {
      const innerRows = innerRowsOf(node);
      const found = firstWhere(innerRows, (innerRow) => !isBefore(innerRow[0]));
      for (let i = 0; i < found; i++) at += (innerRows[i] as InnerRow)[1];
      if (found === innerRows.length) return { row: undefined, at };
      node = (innerRows[found] as InnerRow)[2];
    }
    const rows = leafRows(codec, node);
    const found = firstWhere(rows, (row) => !isBefore(codec.key(row)));
    for (let i = 0; i < found; i++) at += codec.size(rows[i] as R);
    return { row: rows[found], at };
  }

  /** Replaces the rows from position `from` up to `to`. Both must be where a row starts or ends. */
  splice(from: number, to: number, rows: readonly R[]): BTree<R> {
    return this.#under(
      spliceNode(this.codec, this.root, this.height, this.size, from, to, rows, sizeOf(this.codec, rows)),
    );
  }

  /**
   * In a sorted tree, replaces one row with what `change` makes of it. `undefined` stands for no row. `order` tells
   * how a key compares with the one that is sought.
   */
  alter(order: (key: State) => number, change: (row: R | undefined) => R | undefined): BTree<R> {
    const top = alterNode(this.codec, this.root, this.height, this.size, order, change);
    return top ? this.#under(top) : this;
  }

  /** The tree that has these inner rows in the place of this one's root. */
  #under(innerRows: readonly InnerRow[]): BTree<R> {
    let { height } = this;
    let top = innerRows;
    for (; top.length > 1; height++) top = group(INNER_ROWS, top, sizeOf(INNER_ROWS, top));
    const only = top[0];
    return only ? new BTree(this.codec, only[2], height, only[1]) : new BTree(this.codec, [], 0, 0);
  }

  #leafAt(position: number): Placed<readonly R[]> {
    let node = this.root;
    let at = 0;
    for (let height = this.height; height > 0; height--) {
      for (const innerRow of innerRowsOf(node)) {
        node = innerRow[2];
        if (at + innerRow[1] > position) break;
        at += innerRow[1];
      }
    }
    return { row: leafRows(this.codec, node), at };
  }
}
