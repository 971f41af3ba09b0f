import { parentsFirst } from "../git/links.js";
import type { ObjectId } from "../git/object.js";
import type { Stamp } from "../type/stamp.js";
import { ByClock } from "./by-clock.js";
import { type Commit, oldestFirst } from "./commit.js";
import type { Graph } from "./graph.js";

/** More steps than skips alone take in any real history. */
const LONG_SEARCH = 64;

/**
 * Some commits and all that they descend from, explored only as far as questions need.
 *
 * Generation and clock never fall along an edge, so they bound the search; only edges decide its answer.
 * The search takes the oldest candidate first. That follows skips down to an old commit in logarithmic time,
 * and rules out a new commit by reading only what is newer still.
 */
export class Ancestors {
  readonly #graph: Graph;
  readonly #reached = new Set<ObjectId>();
  readonly #byStamp = new Map<Stamp | undefined, ObjectId>();
  readonly #unexplored = new ByClock();

  constructor(graph: Graph, commits: Iterable<ObjectId> = []) {
    this.#graph = graph;
    for (const id of commits) this.add(id);
  }

  add(id: ObjectId): void {
    if (this.#reached.has(id)) return;
    this.#reached.add(id);
    const commit = this.#graph.get(id);
    this.#byStamp.set(commit.stamp, id);
    this.#unexplored.add(commit);
  }

  has(id: ObjectId): boolean {
    if (this.#reached.has(id)) return true;
    const commit = this.#graph.get(id);
    for (let steps = 1; !this.#reached.has(id); steps++) {
      const next = this.#unexplored.takeOldestAbove(commit);
      if (!next) return false;
      this.#explore(next);
      if (steps === LONG_SEARCH) this.#tryShortcut(commit);
      else if (steps > LONG_SEARCH && this.#reached.has(id)) this.#graph.shortcuts?.set(id, next.id);
    }
    return true;
  }

  /** Another commit here with the stamp of one that is not. Ruling that one out reaches all of its age. */
  twinOf(commit: Commit): ObjectId | undefined {
    return this.has(commit.id) ? undefined : this.#byStamp.get(commit.stamp);
  }

  #explore({ parents, heads, skip }: Commit): void {
    for (const below of [...parents, ...heads]) this.add(below);
    if (skip) this.add(skip);
  }

  /** An edit that arrived long after it was made is found through the commit that took it in. */
  #tryShortcut(commit: Commit): void {
    const via = this.#graph.shortcuts?.get(commit.id);
    const later = via === undefined ? undefined : this.#graph.get(via);
    if (later && later.clock > commit.clock && this.has(later.id)) this.#explore(later);
  }
}

/** The heads of the union of some versions, newest first. */
export function headsOf(graph: Graph, versions: readonly Commit[]): ObjectId[] {
  const candidates = Array.from(new Set(versions.flatMap(({ heads }) => heads)), (id) => graph.get(id));
  const covered = new Ancestors(graph);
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
  const history = new Ancestors(graph, version.heads);
  return edits.every((id) => history.has(id));
}

/** Git's ancestry, in which merge commits count: whether a branch at `ancestor` can fast-forward to `commit`. */
export function descends(graph: Graph, commit: Commit, ancestor: Commit): boolean {
  return new Ancestors(graph, [commit.id]).has(ancestor.id);
}

/** The commits under `tips` that are not `known`, parents first. Whatever a known commit leads to is known too. */
export function commitsBeyond(
  graph: Graph,
  tips: Iterable<ObjectId>,
  known: { has(id: ObjectId): boolean },
): ObjectId[] {
  return parentsFirst(tips, (id) => graph.get(id).parents, known);
}
