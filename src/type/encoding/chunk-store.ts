import { getHeapStatistics } from "node:v8";
import { LRUCache } from "lru-cache";
import type { ObjectId } from "../../git/object.js";
import type { ObjectSource } from "../../git/object-source.js";
import { type Chunk, type ChunkSource, Link, readChunk } from "./chunk.js";

const CACHE_BYTES = 48 * 1024 * 1024;

/** Checking a chunk that has arrived makes a few copies of it, which must all fit the heap. */
const MAX_ARRIVING_BYTES = getHeapStatistics().heap_size_limit / 6;

/** Loads the chunks of one store through a bounded cache. */
export class ChunkStore implements ChunkSource {
  readonly #cache = new LRUCache<ObjectId, Chunk>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ footprint, links }) => 200 + footprint + 150 * links.length,
  });

  /** With a `target`, this store only serves to bring chunks there. Those that are there already are read there. */
  constructor(
    readonly objects: ObjectSource,
    readonly target?: ChunkStore,
  ) {}

  /** The root chunk of the version whose Git tree this is. */
  root(tree: ObjectId): Link {
    return new Link(tree, "tree", this);
  }

  load(link: Link): Chunk {
    let chunk = this.#cache.get(link.id);
    if (!chunk) {
      if (this.target?.objects.has(link.id)) return this.target.load(link);
      chunk = readChunk(this, link, this.target && MAX_ARRIVING_BYTES);
      this.#cache.set(link.id, chunk);
    }
    return chunk;
  }

  remember(id: ObjectId, chunk: Chunk): void {
    this.#cache.set(id, chunk);
  }
}
