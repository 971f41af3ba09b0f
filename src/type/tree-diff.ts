import { Link } from "./link.js";
import { branchesOf, leafRows, type Node } from "./node.js";
import type { Placed, Tree } from "./tree.js";

/** A stretch that stands at `before` in one tree and at `after` in the other. */
export interface Match {
  readonly before: number;
  readonly after: number;
  readonly size: number;
}

export interface Comparison<R> {
  /** The subtrees that both have. */
  readonly shared: Match[];
  /** Each tree's rows outside those, in order. Some may still be in both. */
  readonly before: Placed<R>[];
  readonly after: Placed<R>[];
}

interface Subtree {
  readonly node: Node;
  readonly at: number;
  readonly size: number;
}

/** Descends both trees level by level, and sets aside each subtree that they share, unread. */
export function compareTrees<R>(before: Tree<R>, after: Tree<R>): Comparison<R> {
  const shared: Match[] = [];
  let left: Subtree[] = [];
  let right: Subtree[] = [];
  for (let height = Math.max(before.height, after.height); height >= 0; height--) {
    left = descend(before, left, height);
    right = descend(after, right, height);
    const unmatched = new Map(left.map((subtree) => [identity(subtree), subtree]));
    right = right.filter((subtree) => {
      const twin = unmatched.get(identity(subtree));
      if (twin) shared.push({ before: twin.at, after: subtree.at, size: subtree.size });
      return !unmatched.delete(identity(subtree));
    });
    left = [...unmatched.values()];
  }
  return { shared, before: rowsOf(before, left), after: rowsOf(after, right) };
}

function identity({ node }: Subtree): unknown {
  return node instanceof Link ? node.id : node;
}

/** The subtrees of `height` under `parents`. */
function descend<R>(tree: Tree<R>, parents: readonly Subtree[], height: number): Subtree[] {
  if (height === tree.height) return tree.size > 0 ? [{ node: tree.root, at: 0, size: tree.size }] : [];
  const children: Subtree[] = [];
  for (let { node, at } of parents) {
    for (const [, size, child] of branchesOf(node)) {
      children.push({ node: child, at, size });
      at += size;
    }
  }
  return children;
}

function rowsOf<R>({ shape }: Tree<R>, leaves: readonly Subtree[]): Placed<R>[] {
  const rows: Placed<R>[] = [];
  for (let { node, at } of leaves) {
    for (const row of leafRows(shape, node)) {
      rows.push({ row, at });
      at += shape.size(row);
    }
  }
  return rows;
}
