import type { ObjectId } from "../git/object.js";
import { clockOf, type Stamp } from "../type/stamp.js";
import { holds } from "./ancestry.js";
import type { Commit } from "./commit.js";
import type { Graph } from "./graph.js";
import { newestFirst } from "./log.js";

/*
 * An edit that takes another back names it in a trailer, so history itself holds what can be undone and redone.
 * An edit *stands* unless one that stands has taken it back.
 */

/** The edits under `tip`, newest first, each with whether it stands. */
function* edits(graph: Graph, tip: Commit): Generator<{ edit: Commit; stands: boolean }> {
  const takenBack = new Set<ObjectId>();
  for (const edit of newestFirst(graph, [tip])) {
    if (edit.kind !== "edit") continue;
    const stands = !takenBack.delete(edit.id);
    if (stands && edit.reverses) takenBack.add(edit.reverses.commit);
    yield { edit, stands };
  }
}

/** The replica's latest edit that stands and is no undo. */
export function nextToUndo(graph: Graph, tip: Commit, replica: string): Commit | undefined {
  for (const { edit, stands } of edits(graph, tip))
    if (stands && edit.replica === replica && edit.reverses?.verb !== "Undo") return edit;
  return undefined;
}

/** The replica's latest undo that stands, unless it has made a new edit since. */
export function nextToRedo(graph: Graph, tip: Commit, replica: string): Commit | undefined {
  for (const { edit, stands } of edits(graph, tip)) {
    if (edit.replica !== replica) continue;
    const verb = edit.reverses?.verb;
    if (verb === "Undo" && stands) return edit;
    if (verb !== "Undo" && verb !== "Redo") break;
  }
  return undefined;
}

/** For an edit that `tip` holds. */
export function stillStands(graph: Graph, tip: Commit, { id }: Commit): boolean {
  for (const { edit, stands } of edits(graph, tip)) if (edit.id === id) return stands;
  return false;
}

/**
 * Tells the stamps that are nobody's new work beside `target`: those of edits that were taken back, and of edits that
 * took another back and had seen `target`, so that what they restored may be its work. It reads only as far as it is asked.
 */
export function voidStamps(graph: Graph, tip: Commit, target: Commit): (stamp: Stamp) => boolean {
  const history = edits(graph, tip);
  const { id } = firstMade(graph, target);
  const verdicts = new Map<Stamp | undefined, boolean | Commit>();
  let reached = Infinity;
  return (stamp) => {
    while (reached >= clockOf(stamp)) {
      const { done, value } = history.next();
      reached = done ? -Infinity : value.edit.clock;
      if (!done && (value.edit.reverses || !value.stands))
        verdicts.set(value.edit.stamp, !value.stands || value.edit);
    }
    const known = verdicts.get(stamp) ?? false;
    if (typeof known === "boolean") return known;
    const verdict = holds(graph, known, [id]);
    verdicts.set(stamp, verdict);
    return verdict;
  };
}

/** A redo stands for the edit that it makes again. */
function firstMade(graph: Graph, edit: Commit): Commit {
  for (let made = edit; ; ) {
    const earlier = made.reverses && graph.get(made.reverses.commit).reverses;
    if (!earlier) return made;
    made = graph.get(earlier.commit);
  }
}
