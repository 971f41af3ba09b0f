import type { ObjectId } from "../../git/object.js";
import { parentOf } from "../../history/graph.js";
import { mergeStates } from "../../type/contract.js";
import { type Random, seededRandom } from "../entropy.js";
import { brief, showError } from "../show.js";
import { draw } from "./drawing.js";
import type { ConvergenceSetup } from "./options.js";
import type { Playback } from "./playback.js";
import type { SimulatedVersion } from "./simulator.js";

/**
 * Looks for a version whose value depends on the order of merging, and describes it. The plan's value is
 * compared with what comes of merging the edits one by one, each against its parent, in other causal orders.
 */
export function findOrderDependence<V>(
  setup: ConvergenceSetup<V>,
  playback: Playback<V>,
  orders: number,
): string | undefined {
  const random = seededRandom(playback.transitions.length);
  const seen = new Set<string>();
  for (const transition of playback.transitions) {
    const version = transition.version as SimulatedVersion;
    const key = String(version.commit.heads);
    if (version.commit.kind !== "merge" || seen.has(key)) continue;
    seen.add(key);
    const planned = setup.show(setup.type.read(version.state));
    for (let i = 0; i < orders; i++) {
      const order = causalOrder(playback, version.edits, random);
      const side = i % 2 === 0 ? "theirs" : "ours";
      const other = mergeInOrder(setup, playback, order, side);
      if (other === planned) continue;
      const { text, nameOf } = draw(setup, playback.transitions, [transition]);
      return (
        `${text}\n\n${nameOf(version)} is ${brief(planned, other)}. Merging its edits in the order ` +
        `${order.map(nameOf).join(", ")}, each as ${side}, gives ${brief(other, planned)}.`
      );
    }
  }
  return undefined;
}

/** A random order in which every edit follows those that it was made on. */
function causalOrder<V>(
  { simulator }: Playback<V>,
  edits: readonly ObjectId[],
  random: Random,
): SimulatedVersion[] {
  const waiting = new Set(edits);
  const order: SimulatedVersion[] = [];
  while (waiting.size > 0) {
    const ready = [...waiting].filter(
      (id) => !parentOf(simulator, simulator.get(id)).heads.some((head) => waiting.has(head)),
    );
    const next = ready[random(ready.length)] as ObjectId;
    waiting.delete(next);
    order.push(simulator.version(next));
  }
  return order;
}

function mergeInOrder<V>(
  { type, show }: ConvergenceSetup<V>,
  { simulator }: Playback<V>,
  order: readonly SimulatedVersion[],
  side: "ours" | "theirs",
): string {
  try {
    const merged = order.reduce((soFar, { commit, state }) => {
      const base = simulator.version(commit.parents[0] as ObjectId).state;
      return side === "ours" ? mergeStates(type, base, state, soFar) : mergeStates(type, base, soFar, state);
    }, type.initial);
    return show(type.read(merged));
  } catch (error) {
    return `an error (${showError(error)})`;
  }
}
