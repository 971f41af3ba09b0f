import type { TreePlace } from "../../src/type/change.js";
import type { Difference, Mergeable, Part } from "../../src/type/contract.js";
import { type State, sameState } from "../../src/type/encoding/state.js";
import { diffSequences, keptOrder } from "../../src/type/sequence/sequence.js";
import { childrenOf, type NodeRow, type Nodes, ROOT } from "./nodes.js";

/** The nodes that came, went or moved, each with its place on the sides that have it. */
export function changedPlaces(from: Nodes, to: Nodes): Map<string, { from?: TreePlace; to?: TreePlace }> {
  const places = new Map<string, { from?: TreePlace; to?: TreePlace }>();
  for (const { key, before = ROOT, after = ROOT } of from.changesTo(to)) {
    const parent = key as string | null;
    for (const [id, child] of diffSequences(childrenOf(before), childrenOf(after), keptOrder).changes) {
      if (child.after && !child.placed) continue;
      const place = { ...places.get(id) };
      if (child.before) place.from = { parent, index: child.before.at };
      if (child.after) place.to = { parent, index: child.after.at };
      places.set(id, place);
    }
  }
  return places;
}

export function* diffNodes(values: Mergeable<unknown>, old: Nodes, next: Nodes): Generator<Difference> {
  const partOf = (row?: NodeRow): Part | undefined => row && { type: values, state: row[3] as State };
  for (const { key, before, after } of old.changesTo(next))
    if (key !== null && !sameState(before?.[3] as State, after?.[3] as State))
      yield { key: key as string, before: partOf(before), after: partOf(after) };
  for (const [key, { from, to }] of changedPlaces(old, next))
    if (from && to) yield { key, detail: { kind: "move", from, to } };
}
