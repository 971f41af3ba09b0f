import { Link } from "../encoding/chunk.js";
import type { BTree, Placed } from "./btree.js";
import { innerRowsOf, leafRows, type Node } from "./node.js";

/** A stretch that stands at `before` in one tree and at `after` in the other. */
export interface Match {
  readonly before: number;
  readonly after: number;
  readonly size: number;
}

export interface Comparison<T> {
  /** The subtrees that both have. */
  readonly shared: Match[];
  /** What each tree has outside those, in order. Some rows may still be in both. */
  readonly before: T[];
  readonly after: T[];
}

export interface Subtree {
  readonly node: Node;
  readonly at: number;
  readonly size: number;
}

export function compareTrees<R>(before: BTree<R>, after: BTree<R>): Comparison<Placed<R>> {
  const leaves = compareLeaves(before, after);
  return { shared: leaves.shared, before: rowsOf(before, leaves.before), after: rowsOf(after, leaves.after) };
}

/** Descends both trees level by level, and sets aside each subtree that they share, unread. */
export function compareLeaves<R>(before: BTree<R>, after: BTree<R>): Comparison<Subtree> {
  const shared: Match[] = [];
  let left: Subtree[] = [];
  let right: Subtree[] = [];
  for (let height = Math.max(before.height, after.height); height >= 0; height--) {
    left = descend(before, left, height);
    right = descend(after, right, height);
    // A change leaves the subtrees at both ends as they were, so only the middle needs a search.
    const pair = (old: Subtree | undefined, next: Subtree | undefined): boolean => {
      if (!old || !next || identity(old) !== identity(next)) return false;
      shared.push({ before: old.at, after: next.at, size: next.size });
      return true;
    };
    let head = 0;
    while (pair(left[head], right[head])) head++;
    while (Math.min(left.length, right.length) > head && pair(left.at(-1), right.at(-1))) {
      left.pop();
      right.pop();
    }
    const unmatched = new Map(left.slice(head).map((subtree) => [identity(subtree), subtree]));
    right = right
      .slice(head)
      .filter((next) => !(pair(unmatched.get(identity(next)), next) && unmatched.delete(identity(next))));
    left = [...unmatched.values()];
  }
  return { shared, before: left, after: right };
}

function identity({ node }: Subtree): unknown {
  return node instanceof Link ? node.id : node;
}

/** The subtrees of `height` under `parents`. */
function descend<R>(tree: BTree<R>, parents: readonly Subtree[], height: number): Subtree[] {
  if (height === tree.height) return tree.size > 0 ? [{ node: tree.root, at: 0, size: tree.size }] : [];
  const children: Subtree[] = [];
  for (let { node, at } of parents) {
    for (const innerRow of innerRowsOf(node)) {
      children.push({ node: innerRow[2], at, size: innerRow[1] });
      at += innerRow[1];
    }
  }
  return children;
}

function rowsOf<R>(tree: BTree<R>, leaves: readonly Subtree[]): Placed<R>[] {
  const rows: Placed<R>[] = [];
  for (const walk = new LeafWalk(tree, leaves); walk.row; walk.step())
    rows.push({ row: walk.row, at: walk.at });
  return rows;
}

/** Steps through the rows of some leaves, and loads each leaf only when it gets there. */
export class LeafWalk<R> {
  /** `undefined` at the end. */
  row: R | undefined;
  at = 0;
  #rows: readonly R[] = [];
  #index = 0;
  #leaf = 0;

  constructor(
    private readonly tree: BTree<R>,
    private readonly leaves: readonly Subtree[],
  ) {
    this.step();
  }

  step(): void {
    if (this.row) this.at += this.tree.codec.size(this.row);
    const leaf = this.#index < this.#rows.length ? undefined : this.leaves[this.#leaf++];
    if (leaf) {
      this.#rows = leafRows(this.tree.codec, leaf.node);
      this.#index = 0;
      this.at = leaf.at;
    }
    this.row = this.#index < this.#rows.length ? this.#rows[this.#index++] : undefined;
  }
}
