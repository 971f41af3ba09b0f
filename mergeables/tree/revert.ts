import type { TreePlace } from "../../src/type/change.js";
import type { Mergeable, Reversal, Sides } from "../../src/type/contract.js";
import { sameValue } from "../../src/type/diff.js";
import type { State } from "../../src/type/encoding/state.js";
import { mapSides, revertedParts } from "../../src/type/revert.js";
import { changedPlaces } from "./diff.js";
import type { TreeValue } from "./value.js";

/**
 * Puts nodes back where their old parent is still there, and where they have not been moved since. A node that the
 * edit added stays if it was changed since, or has children left.
 */
export function revertTree<V>(
  type: Mergeable<TreeValue<V>>,
  sides: Sides<State>,
  reversal: Reversal,
): TreeValue<V> {
  const { before, after, now } = mapSides(sides, type.read);
  if (sameValue(type, sides.after, sides.now)) return before;
  const places = [...changedPlaces(before.nodes, after.nodes)];
  const since = changedPlaces(after.nodes, now.nodes);
  let tree = now;

  const returning = places.flatMap(([id, { from }]) => (from && !since.has(id) ? [{ id, ...from }] : []));
  // The child that each parent got back last, so that a run of siblings is placed without reading them for each.
  const latest = new Map<string | null, { was: number; is: number }>();
  for (const { id, ...place } of topDown(before, returning)) {
    const { parent } = place;
    if (parent !== null && (!tree.has(parent) || lineOf(tree, parent).includes(id))) continue;
    const [left, moves] = [latest.get(parent), tree.has(id)];
    const index =
      !moves && left?.was === place.index - 1 ? left.is + 1 : indexAfterSibling(before, tree, id, place);
    if (moves) latest.clear();
    latest.set(parent, { was: place.index, is: index });
    tree = moves ? tree.move(id, parent, index) : tree.add(id, parent, before.get(id) as V, index);
  }

  for (const [key, part] of revertedParts(type, sides, reversal)) {
    if (part && now.has(key as string)) tree = tree.set(key as string, part.view as V);
  }

  const unwanted: { id: string; index: number }[] = [];
  for (const [id, { from, to }] of places) {
    const [made, present] = [type.child?.(sides.after, id), type.child?.(sides.now, id)];
    if (!from && to && made && present && sameValue(made.type, made.state, present.state))
      unwanted.push({ id, index: -to.index });
  }
  // Bottom up, and from the left, where a delete finds its node soonest.
  for (const { id } of topDown(tree, unwanted).reverse())
    if (tree.children(id).length === 0) tree = tree.delete(id);
  return tree;
}

/** The node and its ancestors. */
function lineOf(tree: TreeValue<unknown>, id: string): string[] {
  const line: string[] = [];
  for (let next: string | null | undefined = id; typeof next === "string"; next = tree.parent(next))
    if (line.push(next) > tree.size) break;
  return line;
}

function topDown<N extends { id: string; index: number }>(
  tree: TreeValue<unknown>,
  nodes: readonly N[],
): N[] {
  const depths = new Map(nodes.map(({ id }) => [id, lineOf(tree, id).length]));
  return nodes.toSorted((a, b) => Number(depths.get(a.id)) - Number(depths.get(b.id)) || a.index - b.index);
}

/** The place after the nearest sibling that was on its left, and still is a sibling. */
function indexAfterSibling(
  old: TreeValue<unknown>,
  tree: TreeValue<unknown>,
  id: string,
  place: TreePlace,
): number {
  const siblings = tree.children(place.parent).filter((other) => other !== id);
  const indexes = new Map(siblings.map((other, i) => [other, i + 1]));
  const left = old.children(place.parent).findLast((other, i) => i < place.index && indexes.has(other));
  return left === undefined ? 0 : (indexes.get(left) as number);
}
