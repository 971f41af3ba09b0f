import { chunkTree } from "./chunker.js";
import { Link } from "./link.js";
import {
  type Branch,
  branchesOf,
  branchTo,
  checkRows,
  isCount,
  leafRows,
  type Node,
  type Shape,
  shapeAt,
  sizeOf,
} from "./node.js";
import { firstWhere } from "./search.js";
import { isArray, isObject, malformed, type State } from "./state.js";

/** An edit copies one node per level, so nodes in memory are split at this many rows. */
const MAX_ROWS = 64;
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
    if (position >= 0) for (const placed of this.rows(position)) return placed;
    return undefined;
  }

  /** The first row whose key is not `isBefore`, or the end. The keys that are before must all come first. */
  seek(isBefore: (key: State) => boolean): Placed<R | undefined> {
    let node = this.root;
    let at = 0;
    for (let height = this.height; ; height--) {
      const shape = shapeAt(this.shape, height);
      const rows = leafRows(shape, node);
      const found = firstWhere(rows, (row) => !isBefore(shape.key(row)));
      for (let i = 0; i < found; i++) at += shape.size(rows[i]);
      if (height === 0 || found === rows.length) return { row: rows[found] as R | undefined, at };
      node = (rows[found] as Branch)[2];
    }
  }

  /** Replaces the rows from position `from` up to `to`. Both must be where a row starts or ends. */
  splice(from: number, to: number, rows: readonly R[]): Tree<R> {
    let { height } = this;
    let top = this.#splice(this.root, height, from, to, rows);
    while (top.length > 1) top = this.#group(top, ++height);
    const [, size = 0, root = []] = top[0] ?? [];
    return new Tree(this.shape, root, size === 0 ? 0 : height, size);
  }

  #leafAt(position: number): Placed<readonly R[]> {
    let node = this.root;
    let at = 0;
    for (let height = this.height; height > 0; height--) {
      for (const [, size, child] of branchesOf(node)) {
        node = child;
        if (at + size > position) break;
        at += size;
      }
    }
    return { row: leafRows(this.shape, node), at };
  }

  /** The branches that take the node's place. */
  #splice(node: Node, height: number, from: number, to: number, added: readonly R[]): Branch[] {
    const shape = shapeAt(this.shape, height);
    const rows = leafRows(shape, node);
    // In an inner node, the last child takes what is added at the end.
    const limit = height === 0 ? rows.length : rows.length - 1;
    let first = 0;
    let start = 0;
    while (first < limit && start + shape.size(rows[first]) <= from) start += shape.size(rows[first++]);
    let after = first;
    let end = start;
    while (after < rows.length && (end < to || (height > 0 && after === first)))
      end += shape.size(rows[after++]);

    let middle: readonly unknown[] = added;
    if (height > 0) {
      const [, size, child] = rows[first] as Branch;
      middle = this.#splice(child, height - 1, from - start, Math.min(to - start, size), added);
      if (after - first > 1 && end > to) {
        const [, lastSize, lastChild] = rows[after - 1] as Branch;
        middle = middle.concat(this.#splice(lastChild, height - 1, 0, lastSize - (end - to), []));
      }
    }
    return this.#group(rows.slice(0, first).concat(middle, rows.slice(after)), height);
  }

  #group(rows: readonly unknown[], height: number): Branch[] {
    const shape = shapeAt(this.shape, height);
    const count = Math.ceil(rows.length / MAX_ROWS);
    const branches: Branch[] = [];
    for (let i = 0; i < count; i++) {
      const bound = (n: number): number => Math.floor((n * rows.length) / count);
      const part = count === 1 ? rows : rows.slice(bound(i), bound(i + 1));
      branches.push(branchTo(shape, part, part));
    }
    return branches;
  }
}
