import { LRUCache } from "lru-cache";
import type { CacheFiles } from "../git/fs/cache-files.js";
import { isObjectId, type ObjectId } from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import { type Commit, parseCommit } from "./commit.js";

/** Where the algorithms on history get their commits. */
export interface Graph {
  get(id: ObjectId): Commit;
  /** Remembers, for a commit that was hard to find, a later one that leads straight to it. */
  readonly shortcuts?: Shortcuts | undefined;
}

export interface Shortcuts {
  get(id: ObjectId): ObjectId | undefined;
  set(id: ObjectId, via: ObjectId): void;
}

const CACHE_BYTES = 8 * 1024 * 1024;

/** The commits of a store, through a bounded cache. */
export class StoredGraph implements Graph {
  readonly #objects: ObjectSource;
  readonly #target: StoredGraph | undefined;
  readonly #cache = new LRUCache<ObjectId, Commit>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ message, heads }) => 800 + message.length + 100 * heads.length,
  });

  readonly shortcuts: Shortcuts | undefined;

  /** `target` is a store that these commits are on their way to. What it has parsed is not parsed again. */
  constructor(objects: ObjectSource, cacheFiles?: CacheFiles, target?: StoredGraph) {
    this.#target = target;
    this.#objects = objects;
    this.shortcuts = cacheFiles && {
      get(id) {
        const via = cacheFiles.get(`via ${id}`);
        return isObjectId(via) && objects.has(via) ? via : undefined;
      },
      set: (id, via) => cacheFiles.set(`via ${id}`, via),
    };
  }

  get(id: ObjectId): Commit {
    if (this.#target?.isCached(id)) return this.#target.get(id);
    return this.#cache.get(id) ?? this.remember(parseCommit(this.#objects.mustGet(id, "commit")));
  }

  isCached(id: ObjectId): boolean {
    return this.#cache.has(id);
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
