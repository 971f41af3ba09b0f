import { alter, changedRows, find } from "../../src/type/keyed.js";
import { malformed } from "../../src/type/state.js";
import {
  childIds,
  indexAmong,
  mustFind,
  type NodeId,
  type NodeRow,
  type Nodes,
  ROOT,
  withChildren,
  withoutChild,
} from "./nodes.js";

/** A parent that a node has on one side. */
interface Place {
  readonly parent: NodeId;
  readonly moved: string;
  readonly side: Nodes | undefined;
}

/** The last resort of a node that both sides kept. */
const TOP: Place = { parent: ROOT[0], moved: ROOT[2], side: undefined };

/**
 * Makes a tree of nodes that were merged one by one. A move that closes a cycle, or that leads under a deleted
 * node, is undone. A node that was added under a deleted one goes with it.
 */
export function repairTree(merged: Nodes, base: Nodes, ours: Nodes, theirs: Nodes): Nodes {
  // Where the sides agree on a node's parent, both have that parent. So only the others can be at fault.
  const places = new Map<string, Place[]>();
  const claimed = new Map<string, Place[]>();
  for (const { key, before, after } of changedRows(ours, theirs)) {
    if (before?.[1] === after?.[1]) continue;
    const id = key as string;
    const held = [placeOf(before, ours), placeOf(after, theirs)].flat();
    const [parent, origin] = [find(merged, id)?.[1], find(base, id)?.[1]];
    claimed.set(
      id,
      held.filter((place) => place.parent !== origin),
    );
    const options = held.toSorted((a, b) => Number(b.parent === parent) - Number(a.parent === parent));
    places.set(id, parent === undefined ? [] : held.length > 1 ? [...options, TOP] : options);
  }
  settle(merged, places);

  let nodes = merged;
  for (const [id, [place]] of places) {
    const overruled = (claimed.get(id) as Place[]).filter(({ parent }) => parent !== place?.parent);
    for (const { parent } of overruled)
      nodes = withChildren(nodes, parent, (children) => withoutChild(children, id).toState());
    if (!place) nodes = alter(nodes, id, () => undefined);
    else if (overruled.length > 0 || place.parent !== mustFind(nodes, id)[1])
      nodes = putBack(nodes, id, place);
  }
  return nodes;
}

function placeOf(row: NodeRow | undefined, side: Nodes): Place[] {
  return row ? [{ parent: row[1], moved: row[2], side }] : [];
}

/** Drops first choices until every node with a place left is under the root. */
function settle(merged: Nodes, places: ReadonlyMap<NodeId, Place[]>): void {
  const parentOf = (id: NodeId): NodeId | undefined =>
    places.has(id) ? places.get(id)?.[0]?.parent : find(merged, id)?.[1];
  const rooted = new Set<NodeId>([null]);
  for (const [start, options] of places) {
    // The nodes from `start` upwards. After each correction, the climb goes on from the node that it concerned.
    const path = new Set<NodeId>();
    const trail: NodeId[] = [];
    let id: NodeId = start;
    while (options.length > 0 && !rooted.has(id)) {
      const parent = parentOf(id);
      if (parent !== undefined && !path.has(id)) {
        path.add(id);
        trail.push(id);
        id = parent;
        continue;
      }
      const culprit =
        parent === undefined ? trail.at(-1) : earliestMove(trail.slice(trail.indexOf(id)), places);
      if (culprit === undefined || !places.get(culprit)?.shift()) throw malformed("tree");
      for (const left of trail.splice(trail.lastIndexOf(culprit))) path.delete(left);
      id = culprit;
    }
    for (const passed of trail) rooted.add(passed);
  }
}

/** The node of a cycle that gives way. It is one that has its other side's place to go to, if any has. */
function earliestMove(cycle: readonly NodeId[], places: ReadonlyMap<NodeId, Place[]>): NodeId | undefined {
  const movable = cycle.flatMap((id) => {
    const [place, ...rest] = places.get(id) ?? [];
    return place ? [{ id, moved: place.moved, left: rest.length }] : [];
  });
  return movable.sort((a, b) => b.left - a.left || (a.moved < b.moved ? -1 : a.moved > b.moved ? 1 : 0))[0]
    ?.id;
}

/** Gives the node its place, after the nearest sibling that it had on its left and that is still there. */
function putBack(nodes: Nodes, id: string, { parent, moved, side }: Place): Nodes {
  const placed = alter(nodes, id, (row) => row && [id, parent, moved, row[3], row[4]]);
  return withChildren(placed, parent, (children) => {
    if (indexAmong(children, id) >= 0) return children.toState();
    let at = children.size;
    if (side) {
      const siblings = childIds(mustFind(side, parent));
      const indexes = new Map(Array.from(children.rows(), (child) => [child.row[0], child.at]));
      const left = siblings.slice(0, siblings.indexOf(id)).findLast((sibling) => indexes.has(sibling));
      at = left === undefined ? 0 : (indexes.get(left) as number) + 1;
    }
    return children.splice(at, at, [[id, null]]).toState();
  });
}
