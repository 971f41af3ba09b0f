import { MrdtError } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { Ancestors, holds } from "./ancestry.js";
import { type Commit, oldestFirst } from "./commit.js";
import { type Graph, parentOf } from "./graph.js";

/** One three-way merge, whose `ours` is the result so far. */
interface PlannedMerge {
  readonly base: Commit;
  readonly theirs: Commit;
}

interface Plan {
  readonly start: Commit;
  readonly steps: readonly PlannedMerge[];
}

/**
 * How to compute the value of the version with these heads, given newest first.
 *
 * The plan depends on the edits alone, never on which merge commits exist, so all replicas that hold the same
 * edits make the same merges, whatever the merge function. Each base holds exactly the edits that its two sides
 * share, and is a version that a replica really held. The plan is part of the stored format.
 */
export function planMerge(graph: Graph, heads: readonly ObjectId[]): Plan {
  const all = heads.map((id) => graph.get(id));
  const start = all.reduce((best, head) => (holdsMore(graph, head, best) ? head : best));
  const merged = new Ancestors(graph, [start.id]);
  const steps = all.flatMap((head) => {
    if (head === start) return [];
    const border = new Set<ObjectId>();
    const edits = [...unmerged(graph, merged, head, border)].sort(oldestFirst);
    for (const edit of edits) refuseTwin(edit, merged.twinOf(edit));
    merged.add(head.id);
    const base = sharedVersion(graph, edits, border);
    return base ? [{ base, theirs: head }] : replay(graph, edits);
  });
  return { start, steps };
}

/** Only a migration copies a stamp. */
function refuseTwin(edit: Commit, twin: ObjectId | undefined): void {
  if (twin === undefined) return;
  throw new MrdtError(
    "MERGE_FAILED",
    `Commits ${edit.id} and ${twin} are one edit, migrated in two ways, and would count twice. ` +
      "Migrate every replica with the same type and the same convert.",
  );
}

/**
 * Whether `a` has more edits under it than `b`. Starting from the fullest head leaves the least to merge: a replica
 * that pulls and is never pulled from would otherwise replay all its own edits each time. Both differences are
 * walked in step, so this costs twice the smaller one.
 */
function holdsMore(graph: Graph, a: Commit, b: Commit): boolean {
  const onlyA = unmerged(graph, new Ancestors(graph, [b.id]), a);
  const onlyB = unmerged(graph, new Ancestors(graph, [a.id]), b);
  while (!onlyA.next().done) if (onlyB.next().done) return true;
  return false;
}

/** The edits under `head` that are not merged yet. The merged edits just below them go into `border`. */
function* unmerged(
  graph: Graph,
  merged: Ancestors,
  head: Commit,
  border = new Set<ObjectId>(),
): Generator<Commit> {
  const edits = new Map([[head.id, head]]);
  for (const edit of edits.values()) {
    yield edit;
    for (const id of parentOf(graph, edit).heads) {
      if (edits.has(id) || border.has(id)) continue;
      if (merged.has(id)) border.add(id);
      else edits.set(id, graph.get(id));
    }
  }
}

/** The parent of one of `edits` that is exactly the shared history, if there is one: the one true LCA. */
function sharedVersion(
  graph: Graph,
  edits: readonly Commit[],
  border: ReadonlySet<ObjectId>,
): Commit | undefined {
  const shared = [...border];
  for (const edit of edits) {
    const parent = parentOf(graph, edit);
    if (parent.heads.every((id) => border.has(id)) && holds(graph, parent, shared)) return parent;
  }
  return undefined;
}

/**
 * For a criss-cross: merges the edits oldest first, each against its own parent. A chain of edits with no merge
 * between them is one step, so that it costs one merge, and what one person typed stays in one piece.
 */
function replay(graph: Graph, edits: readonly Commit[]): PlannedMerge[] {
  const successor = new Map<ObjectId, Commit>();
  for (const edit of edits) {
    const { heads } = parentOf(graph, edit);
    if (heads.length === 1 && !successor.has(heads[0] as ObjectId)) successor.set(heads[0] as ObjectId, edit);
  }
  const done = new Set<ObjectId>();
  const steps: PlannedMerge[] = [];
  for (const first of edits) {
    if (done.has(first.id)) continue;
    let last = first;
    for (let next = successor.get(last.id); next; next = successor.get(last.id)) {
      done.add(next.id);
      last = next;
    }
    steps.push({ base: parentOf(graph, first), theirs: last });
  }
  return steps;
}
