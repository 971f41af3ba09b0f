import { malformed, type State } from "../../src/type/encoding/state.js";
import { readSequence, type Sequence } from "../../src/type/sequence/sequence.js";
import type { Stamp } from "../../src/type/stamp.js";
import { defineTable, type Table, Unwritten } from "../../src/type/table.js";

/** `null` is the root, which is always there and has no value. */
export type NodeId = string | null;

/**
 * `moved` is the stamp of the edit that gave the node its parent. `children` is a sequence of their ids.
 * A node is among the children of its parent, and of no other node.
 */
export type NodeRow = readonly [
  id: NodeId,
  parent: NodeId,
  moved: Stamp,
  value: State | Unwritten<unknown>,
  children: State | Unwritten<Sequence>,
];

export type Nodes = Table<NodeRow>;

export const ROOT: NodeRow = [null, null, "", null, []];

const isId = (id: unknown): boolean => id === null || typeof id === "string";

export const NODES = defineTable<NodeRow>({
  name: "tree",
  builtIn: true,
  isRow: (row) => row.length === 5 && isId(row[0]) && isId(row[1]) && typeof row[2] === "string",
});

/** For a node that another one names. */
export function mustFind(nodes: Nodes, id: NodeId): NodeRow {
  const row = nodes.get(id);
  if (!row) throw malformed("tree");
  return row;
}

export function childrenOf([, , , , children]: NodeRow): Sequence {
  return children instanceof Unwritten ? children.view : readSequence(children);
}

export function childIds(row: NodeRow): string[] {
  return Array.from(childrenOf(row).rows(), (child) => child.row[0]);
}

/** The index among the children, or -1. */
function indexAmong(children: Sequence, id: string): number {
  for (const { row, at } of children.rows()) if (row[0] === id) return at;
  return -1;
}

export function withChildren(nodes: Nodes, id: NodeId, change: (children: Sequence) => NodeRow[4]): Nodes {
  return nodes.alter(id, (row) => row && (row.with(4, change(childrenOf(row))) as unknown as NodeRow));
}

export function withoutChild(children: Sequence, id: string): Sequence {
  const at = indexAmong(children, id);
  return at < 0 ? children : children.splice(at, at + 1, []);
}
