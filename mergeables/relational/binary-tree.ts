import { invalidValue } from "../../src/errors.js";
import type { Mergeable } from "../../src/type/contract.js";
import { defineType } from "../../src/type/define.js";
import { relational } from "./type.js";

/** A node, or `null` for no tree. Values are plain data, and may repeat. */
export type BinaryTree<T> = {
  readonly value: T;
  readonly left: BinaryTree<T>;
  readonly right: BinaryTree<T>;
} | null;

/**
 * A binary tree whose shape counts. A node keeps its ancestors, and its side of each. Of two nodes that want
 * one place, the greater takes it and the lesser goes to its left.
 */
export function binaryTree<T = unknown>(): Mergeable<BinaryTree<T>> {
  const derived = relational({
    name: "binary tree",
    empty: null as BinaryTree<T>,
    relations: { nodes: { tree: checked<T>, labels: ["left", "right"] } },
    build: ({ nodes }) => nodes,
  });
  return defineType({ ...derived, builtIn: true, description: { kind: "binaryTree" } });
}

/** A missing field or an extra one would not come back as it was. */
function checked<T>(root: BinaryTree<T>): BinaryTree<T> {
  const nodes = new Set([root]);
  for (const node of nodes) {
    if (node === null) continue;
    if (String(Object.keys(Object(node)).sort()) !== "left,right,value")
      throw invalidValue("null, or a node with exactly value, left and right", node);
    nodes.add(node.left).add(node.right);
  }
  return root;
}
