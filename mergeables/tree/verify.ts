import { compareTrees } from "../../src/type/btree/compare.js";
import { malformed, type State, sameState } from "../../src/type/encoding/state.js";
import { childrenOf, mustFind, type NodeId, type Nodes, ROOT } from "./nodes.js";

/** Refuses nodes that are no tree, given that those `before` are one. It reads the changes, and their ancestors. */
export function verifyShape(before: Nodes, after: Nodes): void {
  // By parent and child: how often the child came to be listed, less how often it came to name that parent.
  const balances = new Map<NodeId, Map<NodeId, number>>();
  const count = (parent: NodeId, child: NodeId, by: number): void => {
    const children = balances.get(parent) ?? new Map<NodeId, number>();
    balances.set(parent, children.set(child, (children.get(child) ?? 0) + by));
  };
  const placed: NodeId[] = [];
  for (const { key, before: old, after: row } of before.changesTo(after)) {
    if (key === null && !sameState(row?.slice(0, 4) as State, ROOT.slice(0, 4) as State))
      throw malformed("tree");
    if (old?.[1] !== row?.[1]) {
      if (old) count(old[1], key, 1);
      if (row) count(row[1], key, -1);
      if (row) placed.push(key);
    }
    if (sameState(old?.[4] as State, row?.[4] as State)) continue;
    const children = compareTrees(childrenOf(old ?? ROOT), childrenOf(row ?? ROOT));
    for (const { row } of children.before) count(key, row[0], -1);
    for (const { row } of children.after) count(key, row[0], 1);
  }
  for (const children of balances.values())
    for (const balance of children.values()) if (balance !== 0) throw malformed("tree");

  const rooted = new Set<NodeId>([null]);
  for (const start of placed) {
    const path = new Set<NodeId>();
    for (let id = start; !rooted.has(id); id = mustFind(after, id)[1]) {
      if (path.has(id)) throw malformed("tree");
      path.add(id);
    }
    for (const id of path) rooted.add(id);
  }
}
