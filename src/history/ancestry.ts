import type { ObjectId } from "../git/object.js";
import { ByClock } from "./by-clock.js";
import { type Commit, oldestFirst } from "./commit.js";
import { type Graph, parentOf } from "./graph.js";

/**
 * Some edits and all that they descend from, explored only as far as questions need.
 *
 * Generation and clock both grow along every edge, so they bound the search; only edges decide its answer.
 * The search takes the oldest candidate first. That follows skips down to an old edit in logarithmic time,
 * and rules out a new edit by reading only what is newer still.
 */
export class EditSet {
  readonly #graph: Graph;
  readonly #reached = new Set<ObjectId>();
  readonly #unexplored = new ByClock();

  constructor(graph: Graph, edits: readonly ObjectId[] = []) {
    this.#graph = graph;
    for (const id of edits) this.add(id);
  }

  add(edit: ObjectId): void {
    if (this.#reached.has(edit)) return;
    this.#reached.add(edit);
    this.#unexplored.add(this.#graph.get(edit));
  }

  has(id: ObjectId): boolean {
    if (this.#reached.has(id)) return true;
    const edit = this.#graph.get(id);
    while (!this.#reached.has(id)) {
      const next = this.#unexplored.takeOldestAbove(edit);
      if (!next) return false;
      for (const head of parentOf(this.#graph, next).heads) this.add(head);
      if (next.skip) this.add(next.skip);
    }
    return true;
  }
}

/** The heads of the union of some versions, newest first. */
export function headsOf(graph: Graph, versions: readonly Commit[]): ObjectId[] {
  const candidates = versions.flatMap(({ heads }) => heads).map((id) => graph.get(id));
  const covered = new EditSet(graph);
  const heads: ObjectId[] = [];
  for (const { id } of candidates.sort(oldestFirst).reverse()) {
    if (covered.has(id)) continue;
    heads.push(id);
    covered.add(id);
  }
  return heads;
}

/** Whether `version` holds all of these edits. */
export function holds(graph: Graph, version: Commit, edits: readonly ObjectId[]): boolean {
  const history = new EditSet(graph, version.heads);
  return edits.every((id) => history.has(id));
}

/** Git's ancestry, in which merge commits count: whether a branch at `ancestor` can fast-forward to `commit`. */
export function descends(graph: Graph, commit: Commit, ancestor: Commit): boolean {
  if (ancestor.kind === "edit") return holds(graph, commit, ancestor.heads);
  const seen = new Set([commit.id]);
  const stack = [commit];
  for (let next = stack.pop(); next; next = stack.pop()) {
    if (seen.has(ancestor.id)) break;
    if (next.clock <= ancestor.clock) continue;
    for (const id of next.skip ? [...next.parents, next.skip] : next.parents) {
      if (!seen.has(id)) stack.push(graph.get(id));
      seen.add(id);
    }
  }
  return seen.has(ancestor.id);
}
