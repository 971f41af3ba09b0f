import { append, type Comparator, type Item, type Three } from "./item.js";

/** Where a node hangs: the id of its parent, and the label there. */
export interface Anchor {
  readonly parent: string;
  readonly label: number;
}

/** The parent of the roots. No item has this id. */
export const TOP = "";

interface Edge extends Anchor {
  readonly child: string;
}

/**
 * Gives each node that survives a merge one place, without ever listing the pairs of the ancestor relation.
 * A node keeps the surviving ancestors that it has on both sides. But if a side moved it, it goes where that
 * side put it. Our move wins over theirs, and theirs is dropped if it would close a cycle.
 */
export function mergeAncestry(
  [base, ours, theirs]: Three<readonly Item[]>,
  survivors: ReadonlyMap<string, Item>,
  tie: Comparator,
): Map<string, Anchor> {
  const theirIds = new Set(theirs.map(({ id }) => id));
  const common = new Set(ours.map(({ id }) => id).filter((id) => theirIds.has(id) && survivors.has(id)));
  const [was, ourPlaces, theirPlaces] = [places(base, common), places(ours, common), places(theirs, common)];
  const disputed = new Set([...common].filter((id) => !samePlace(ourPlaces.get(id), theirPlaces.get(id))));
  const theirMoves = new Set([...disputed].filter((id) => samePlace(ourPlaces.get(id), was.get(id))));
  dropCycles(theirMoves, (id) => ((theirMoves.has(id) ? theirPlaces : ourPlaces).get(id) as Anchor).parent);

  const edges = (side: readonly Item[], counts: (id: string) => boolean): Edge[] =>
    Array.from(places(side, survivors), ([child, place]) => ({ ...place, child })).filter(({ child }) =>
      counts(child),
    );
  return joinParents(
    [
      ...edges(ours, (id) => !theirMoves.has(id)),
      ...edges(theirs, (id) => theirMoves.has(id) || !disputed.has(id)),
    ],
    (a, b) => tie(survivors.get(a) as Item, survivors.get(b) as Item),
  );
}

function samePlace(a: Anchor | undefined, b: Anchor | undefined): boolean {
  return a?.parent === b?.parent && a?.label === b?.label;
}

/** The places of the `kept` nodes, if the children of every other node took its place. */
function places(preorder: readonly Item[], kept: { has(id: string): boolean }): Map<string, Anchor> {
  const result = new Map<string, Anchor>();
  const path: { id: string; place: Anchor }[] = [];
  for (const { id, depth, label } of preorder) {
    const parent = path[depth - 1];
    const place = parent && !kept.has(parent.id) ? parent.place : { parent: parent?.id ?? TOP, label };
    path[depth] = { id, place };
    if (kept.has(id)) result.set(id, place);
  }
  return result;
}

/** Takes moves out of `moves` until every node leads to the top. Without any of them, all do. */
function dropCycles(moves: Set<string>, parentOf: (id: string) => string): void {
  const rooted = new Set([TOP]);
  for (const start of moves) {
    const path: string[] = [];
    const onPath = new Set<string>();
    for (let id = start; !rooted.has(id); id = parentOf(id)) {
      if (onPath.has(id)) {
        // Every cycle has a move on it. Back up to the last one, and go on from there without it.
        do {
          id = path.pop() as string;
          onPath.delete(id);
        } while (!moves.delete(id));
      }
      path.push(id);
      onPath.add(id);
    }
    for (const id of path) rooted.add(id);
  }
}

/**
 * Makes a tree of an acyclic graph, in which every node keeps all its ancestors. Where the two sides each put
 * a new parent above one node, one of the parents goes above the other. Going from the leaves up, each node
 * adopts the trees that have been made so far around its children.
 */
function joinParents(edges: readonly Edge[], tie: (a: string, b: string) => number): Map<string, Anchor> {
  const below = new Map<string, Edge[]>();
  for (const edge of edges) append(below, edge.parent, edge);

  const result = new Map<string, Anchor>();
  const shortcuts = new Map<string, string>();
  const rootOf = (id: string): string => {
    const path = [id];
    for (let up = shortcuts.get(id); up !== undefined; up = shortcuts.get(up)) path.push(up);
    const root = path.pop() as string;
    for (const step of path) shortcuts.set(step, root);
    return root;
  };
  for (const parent of parentsFirst(edges, below, tie).reverse()) {
    for (const { child, label } of below.get(parent) ?? []) {
      const root = rootOf(child);
      if (root === parent) continue;
      result.set(root, { parent, label });
      shortcuts.set(root, parent);
    }
  }
  return result;
}

/** A topological order, level by level. */
function parentsFirst(
  edges: readonly Edge[],
  below: ReadonlyMap<string, readonly Edge[]>,
  tie: (a: string, b: string) => number,
): string[] {
  const waiting = new Map<string, number>();
  for (const { child } of edges) waiting.set(child, (waiting.get(child) ?? 0) + 1);
  // A node that holds shared children under two labels can keep them apart only below their other parent.
  const forks = new Set<string>();
  for (const [parent, list] of below) {
    const shared = list.filter(({ child }) => waiting.get(child) === 2);
    if (shared.some(({ label }) => label !== shared[0]?.label)) forks.add(parent);
  }

  const levels: string[][] = [];
  for (let level = [TOP]; level.length > 0; ) {
    levels.push(level.sort((a, b) => Number(forks.has(a)) - Number(forks.has(b)) || tie(b, a)));
    const next: string[] = [];
    for (const { child } of level.flatMap((id) => below.get(id) ?? [])) {
      const left = (waiting.get(child) as number) - 1;
      waiting.set(child, left);
      if (left === 0) next.push(child);
    }
    level = next;
  }
  return levels.flat();
}
