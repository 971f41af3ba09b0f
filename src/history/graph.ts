import { LRUCache } from "lru-cache";
import type { ObjectId } from "../git/object.js";
import type { ObjectStore } from "../git/object-store.js";
import { type Commit, parseCommit } from "./commit.js";

/** Where the algorithms on history get their commits. */
export interface Graph {
  get(id: ObjectId): Commit;
}

const CACHE_BYTES = 8 * 1024 * 1024;

/** The commits of a store, through a bounded cache. */
export class StoredGraph implements Graph {
  readonly #objects: ObjectStore;
  readonly #cache = new LRUCache<ObjectId, Commit>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ message, heads }) => 800 + message.length + 100 * heads.length,
  });

  constructor(objects: ObjectStore) {
    this.#objects = objects;
  }

  get(id: ObjectId): Commit {
    return this.#cache.get(id) ?? this.remember(parseCommit(this.#objects.mustGet(id, "commit")));
  }

  /** For a commit that is in the store. */
  remember(commit: Commit): Commit {
    this.#cache.set(commit.id, commit);
    return commit;
  }
}

/** The version that an edit was made on. */
export function parentOf(graph: Graph, edit: Commit): Commit {
  return graph.get(edit.parents[0] as ObjectId);
}
