import { malformed } from "../../src/type/encoding/state.js";
import { patchSequence, type Sequence, type Stretch } from "../../src/type/sequence/sequence.js";
import { childIds, mustFind, type NodeId, type NodeRow, type Nodes, ROOT, withChildren } from "./nodes.js";

/** A parent that a node has on one side. */
interface Parentage {
  readonly parent: NodeId;
  readonly moved: string;
  readonly side: Nodes | undefined;
}

/** What has to change among the children of one node. Each that returns has the side whose order it follows. */
interface Repair {
  readonly leaving: Set<string>;
  readonly returning: Map<string, Parentage["side"]>;
}

/** The last resort of a node that both sides kept. */
const TOP: Parentage = { parent: ROOT[0], moved: ROOT[2], side: undefined };

/**
 * Makes a tree of nodes that were merged one by one. A move that closes a cycle, or that leads under a deleted
 * node, is undone. A node that was added under a deleted one goes with it.
 */
export function repairTree(merged: Nodes, base: Nodes, ours: Nodes, theirs: Nodes): Nodes {
  // Where the sides agree on a node's parent, both have that parent. So only the others can be at fault.
  const places = new Map<string, Parentage[]>();
  const claimed = new Map<string, Parentage[]>();
  for (const { key, before, after } of ours.changesTo(theirs)) {
    if (before?.[1] === after?.[1]) continue;
    const id = key as string;
    const held = [placeOf(before, ours), placeOf(after, theirs)].flat();
    const [parent, origin] = [merged.get(id)?.[1], base.get(id)?.[1]];
    claimed.set(
      id,
      held.filter((place) => place.parent !== origin),
    );
    const options = held.toSorted((a, b) => Number(b.parent === parent) - Number(a.parent === parent));
    places.set(id, parent === undefined ? [] : held.length > 1 ? [...options, TOP] : options);
  }
  settle(merged, places);

  let nodes = merged;
  const repairs = new Map<NodeId, Repair>();
  const repairOf = (parent: NodeId): Repair => {
    if (!repairs.has(parent)) repairs.set(parent, { leaving: new Set(), returning: new Map() });
    return repairs.get(parent) as Repair;
  };
  for (const [id, [place]] of places) {
    const overruled = (claimed.get(id) as Parentage[]).filter(({ parent }) => parent !== place?.parent);
    for (const { parent } of overruled) repairOf(parent).leaving.add(id);
    if (!place) nodes = nodes.alter(id, () => undefined);
    else if (overruled.length > 0 || place.parent !== mustFind(nodes, id)[1]) {
      nodes = nodes.alter(id, (row) => row && [id, place.parent, place.moved, row[3], row[4]]);
      repairOf(place.parent).returning.set(id, place.side);
    }
  }
  for (const [parent, repair] of repairs)
    nodes = withChildren(nodes, parent, (children) => repairChildren(children, parent, repair).toState());
  return nodes;
}

function placeOf(row: NodeRow | undefined, side: Nodes): Parentage[] {
  return row ? [{ parent: row[1], moved: row[2], side }] : [];
}

/** Drops first choices until every node with a place left is under the root. */
function settle(merged: Nodes, places: ReadonlyMap<NodeId, Parentage[]>): void {
  const parentOf = (id: NodeId): NodeId | undefined =>
    places.has(id) ? places.get(id)?.[0]?.parent : merged.get(id)?.[1];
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
function earliestMove(
  cycle: readonly NodeId[],
  places: ReadonlyMap<NodeId, Parentage[]>,
): NodeId | undefined {
  const movable = cycle.flatMap((id) => {
    const [place, ...rest] = places.get(id) ?? [];
    return place ? [{ id, moved: place.moved, left: rest.length }] : [];
  });
  return movable.sort((a, b) => b.left - a.left || (a.moved < b.moved ? -1 : a.moved > b.moved ? 1 : 0))[0]
    ?.id;
}

/** A node returns after the nearest sibling that it had on its left and that is still there. */
function repairChildren(children: Sequence, parent: NodeId, { leaving, returning }: Repair): Sequence {
  const removed = new Map<number, undefined>();
  const indexes = new Map<string, number>();
  for (const { row, at } of children.rows()) {
    if (leaving.has(row[0])) removed.set(at, undefined);
    else indexes.set(row[0], at);
  }
  const stretches: Stretch[] = [];
  for (const side of new Set(returning.values())) {
    let at = side ? 0 : children.size;
    for (const id of side ? childIds(mustFind(side, parent)) : returning.keys()) {
      const index = indexes.get(id);
      if (index === undefined && returning.has(id) && returning.get(id) === side)
        stretches.push({ at, elements: [[id, null]] });
      else if (index !== undefined && side) at = index + 1;
    }
  }
  return patchSequence(children, removed, stretches);
}
