import { LRUCache } from "lru-cache";
import type { GitObject, ObjectId } from "./object.js";
import { ObjectSource } from "./object-source.js";

const CACHE_BYTES = 2 * 1024 * 1024;

/** For a walk along a history, where what one commit adds is soon read again as what another replaces. */
export class CachedSource extends ObjectSource {
  readonly #cache = new LRUCache<ObjectId, GitObject>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ data }) => data.length + 256,
  });

  constructor(private readonly source: ObjectSource) {
    super();
  }

  get(id: ObjectId): GitObject | undefined {
    const cached = this.#cache.get(id);
    if (cached) return cached;
    const object = this.source.get(id);
    if (object) this.#cache.set(id, object);
    return object;
  }

  has(id: ObjectId): boolean {
    return this.source.has(id);
  }
}
