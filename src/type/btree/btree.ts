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
  type Shape,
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
      const innerRows = innerRowsOf(node);
      const found = firstWhere(innerRows, (innerRow) => !isBefore(innerRow[0]));
      for (let i = 0; i < found; i++) at += (innerRows[i] as InnerRow)[1];
      if (found === innerRows.length) return { row: undefined, at };
      node = (innerRows[found] as InnerRow)[2];
    }
    const rows = leafRows(shape, node);
    const found = firstWhere(rows, (row) => !isBefore(shape.key(row)));
    for (let i = 0; i < found; i++) at += shape.size(rows[i] as R);
    return { row: rows[found], at };
  }

  /** Replaces the rows from position `from` up to `to`. Both must be where a row starts or ends. */
  splice(from: number, to: number, rows: readonly R[]): Tree<R> {
    return this.#under(
      spliceNode(this.shape, this.root, this.height, this.size, from, to, rows, sizeOf(this.shape, rows)),
    );
  }

  /**
   * In a sorted tree, replaces one row with what `change` makes of it. `undefined` stands for no row. `order` tells
   * how a key compares with the one that is sought.
   */
  alter(order: (key: State) => number, change: (row: R | undefined) => R | undefined): Tree<R> {
    const top = alterNode(this.shape, this.root, this.height, this.size, order, change);
    return top ? this.#under(top) : this;
  }

  /** The tree that has these inner rows in the place of this one's root. */
  #under(innerRows: readonly InnerRow[]): Tree<R> {
    let { height } = this;
    let top = innerRows;
    for (; top.length > 1; height++) top = group(INNER_ROWS, top, sizeOf(INNER_ROWS, top));
    const only = top[0];
    return only ? new Tree(this.shape, only[2], height, only[1]) : new Tree(this.shape, [], 0, 0);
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
    return { row: leafRows(this.shape, node), at };
  }
}
