import { LRUCache } from "lru-cache";
import { MrdtError, unlessDamaged } from "../../errors.js";
import { commitLinks, eachEntry, objectLinks, parentsFirst } from "../links.js";
import type { GitObject, ObjectId } from "../object.js";
import type { ObjectSource } from "../object-source.js";
import type { Branches, BranchSearch } from "./branch-search.js";

/** The last write's trees are the ones that the next is compared with. */
const CACHE_BYTES = 512 * 1024;
const RECENT_TIPS = 1024;
/** A write takes along this many earlier commits at most. A longer history is copied only if a ref moves to it. */
const MAX_CARRIED_COMMITS = 64;

/** What the layers above know of a repository. */
export interface History extends Branches {
  /** An object that writers leave out since they once saw it stored. */
  spare(id: ObjectId): GitObject | undefined;
}

type Batch = Map<ObjectId, GitObject>;

/** Finds the stored objects that new commits rely on though no branch may lead to them, to be written again. */
export class Prerequisites {
  history: History | undefined;
  readonly #objects: ObjectSource;
  readonly #search: BranchSearch;
  readonly #cache = new LRUCache<ObjectId, GitObject>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ data }) => data.length + 256,
  });
  readonly #recentTips = new LRUCache<ObjectId, true>({ max: RECENT_TIPS });
  readonly #incomplete = new Set<ObjectId>();

  constructor(objects: ObjectSource, search: BranchSearch) {
    this.#objects = objects;
    this.#search = search;
  }

  /** Whether the object may lead to one that was pruned. It counts as absent, so that a sync brings both back. */
  isIncomplete(id: ObjectId): boolean {
    return this.#incomplete.has(id);
  }

  sawOnBranch(commit: ObjectId): void {
    this.#recentTips.set(commit, true);
  }

  /**
   * `objects`, and copies of stored ones, such that all they lead to is among them or under their commits' parents.
   * Parents that are neither on a branch nor `isHeld` come along too, if they are few. So does such a `tip`.
   */
  complete(objects: Iterable<GitObject>, isHeld: (commit: ObjectId) => boolean, tip?: ObjectId): Batch {
    const batch: Batch = new Map();
    for (const object of objects) batch.set(object.id, object);
    const isOnBranch = this.#search.start();
    const isSafe = (id: ObjectId): boolean =>
      batch.has(id) || this.#recentTips.has(id) || isHeld(id) || isOnBranch(id);
    const carried = this.#commitsUnder(basesOf(batch).concat(tip ?? []), isSafe, MAX_CARRIED_COMMITS);
    for (const id of carried) batch.set(id, this.#copy(id, carried));
    this.#addChunks(batch, carried);
    return batch;
  }

  /** Copies of all under `tip` that is on no branch and not under `known`, in complete batches, parents first. */
  *copies(tip: ObjectId, known: ObjectId | undefined, batchBytes: number): Generator<Batch> {
    const isOnBranch = this.#search.start(known);
    const commits = this.#commitsUnder([tip], isOnBranch, Infinity);
    let [batch, bytes]: [Batch, number] = [new Map(), 0];
    for (const id of commits) {
      const own: Batch = new Map([[id, this.#copy(id, commits)]]);
      this.#addChunks(own, commits);
      for (const object of own.values()) {
        batch.set(object.id, object);
        bytes += object.data.length;
      }
      if (bytes < batchBytes && id !== commits.at(-1)) continue;
      yield batch;
      [batch, bytes] = [new Map(), 0];
    }
  }

  /** Parents first, and none at all if there are more than `limit`. */
  #commitsUnder(tips: readonly ObjectId[], isSafe: (id: ObjectId) => boolean, limit: number): ObjectId[] {
    const met = new Set<ObjectId>();
    const order = parentsFirst(tips, (id) => commitLinks(this.#copy(id, met)).parents, {
      has: (id) => met.size > limit || isSafe(id) || met.add(id).size > limit,
    });
    return met.size > limit ? [] : order;
  }

  /** Adds the trees and blobs that `batch` leads to and its bases do not. `stored` are its objects that are copies. */
  #addChunks(batch: Batch, stored: readonly ObjectId[]): void {
    const wanted = new Set<ObjectId>();
    const want = (id: ObjectId): unknown => batch.has(id) || wanted.add(id);
    for (const object of batch.values()) {
      if (object.kind === "commit") want(commitLinks(object).tree);
      else if (object.kind === "tree") eachChild(object, want);
    }
    const copied: ObjectId[] = [];
    if (wanted.size > 0) {
      const found = this.#findUnder(basesOf(batch), wanted);
      for (const id of wanted) {
        if (found.has(id) || batch.has(id)) continue;
        const object = this.history?.spare(id) ?? this.#copy(id, stored, copied);
        copied.push(id);
        batch.set(id, object);
        for (const [link] of objectLinks(object)) wanted.add(link);
      }
    }
    for (const object of batch.values()) {
      this.#incomplete.delete(object.id);
      if (object.kind !== "blob") this.#cache.set(object.id, object);
    }
  }

  /** Takes out of `wanted` what is under the commits. It reads the trees that are not wanted: those that were replaced. */
  #findUnder(commits: readonly ObjectId[], wanted: Set<ObjectId>): Set<ObjectId> {
    const [found, trees] = [new Set<ObjectId>(), [] as ObjectId[]];
    const meet = (id: ObjectId, kind: "tree" | "blob"): void => {
      if (found.has(id)) return;
      found.add(id);
      if (!wanted.delete(id) && kind === "tree") trees.push(id);
    };
    for (const id of commits) {
      const commit = this.#read(id);
      if (commit) meet(commitLinks(commit).tree, "tree");
    }
    for (const id of trees) {
      if (wanted.size === 0) break;
      const tree = this.#read(id);
      if (tree) eachChild(tree, meet);
    }
    return found;
  }

  #read(id: ObjectId): GitObject | undefined {
    return this.#cache.get(id) ?? (unlessDamaged(() => this.#objects.get(id)) || undefined);
  }

  /** `dependents` are the stored objects that may lead to this one. */
  #copy(id: ObjectId, ...dependents: Iterable<ObjectId>[]): GitObject {
    const object = this.#cache.get(id) ?? this.#objects.get(id);
    if (object) return object;
    for (const ids of dependents) for (const dependent of ids) this.#incomplete.add(dependent);
    throw new MrdtError(
      "IO",
      `The change builds on the object ${id}, which was on no branch and has been pruned. No branch moved. If it came from a remote, sync again.`,
    );
  }
}

/** The parents of a batch's commits that are not in it. */
function basesOf(batch: Batch): ObjectId[] {
  const bases = new Set<ObjectId>();
  for (const object of batch.values())
    if (object.kind === "commit")
      for (const id of commitLinks(object).parents) if (!batch.has(id)) bases.add(id);
  return [...bases];
}

/** Slices of one string cost less than a string for each id, and these are not kept for long. */
function eachChild(tree: GitObject, visit: (id: ObjectId, kind: "tree" | "blob") => void): void {
  const hex = tree.data.toString("hex");
  eachEntry(tree, (at, kind) => visit(hex.slice(2 * at, 2 * at + 40), kind));
}
