import { LRUCache } from "lru-cache";
import { damaged } from "../errors.js";
import type { GitObject, ObjectId } from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import { type Chunk, type ChunkSource, type Draft, Link, readChunk } from "./link.js";

const CACHE_BYTES = 48 * 1024 * 1024;
/** Of chunks within chunks. Each nested collection adds the height of its tree. */
const MAX_DEPTH = 256;

/** About what a parsed chunk takes on the heap. */
function footprint({ bytes, rows, links }: Chunk): number {
  return 200 + 2 * bytes + 150 * (rows.length + links.length);
}

/** Loads the chunks of one store through a bounded cache. */
export class ChunkStore implements ChunkSource {
  readonly #cache = new LRUCache<ObjectId, Chunk>({ maxSize: CACHE_BYTES, sizeCalculation: footprint });

  constructor(readonly objects: ObjectSource) {}

  /** The root chunk of the version whose Git tree this is. */
  root(tree: ObjectId): Link {
    return new Link(tree, "tree", this);
  }

  load(link: Link): Chunk {
    let chunk = this.#cache.get(link.id);
    if (!chunk) {
      chunk = readChunk(this, link).chunk;
      this.#cache.set(link.id, chunk);
    }
    return chunk;
  }

  remember(id: ObjectId, chunk: Chunk): void {
    this.#cache.set(id, chunk);
  }
}

/** Gathers the objects that some commits add to a store. If the write fails, the batch is simply dropped. */
export class Batch {
  readonly #store: ChunkStore;
  readonly #objects = new Map<ObjectId, GitObject>();
  readonly #drafts = new Set<Link>();
  #bytes = 0;
  #borrowed = false;

  constructor(store: ChunkStore) {
    this.#store = store;
  }

  get objects(): Iterable<GitObject> {
    return this.#objects.values();
  }

  get bytes(): number {
    return this.#bytes;
  }

  add(object: GitObject): void {
    if (!this.#objects.has(object.id)) this.#bytes += object.data.length;
    this.#objects.set(object.id, object);
  }

  /** Adds a chunk and all below it that the store lacks. Chunks of another store are checked and copied. */
  addChunk(link: Link, depth = 0): void {
    const { home, id } = link;
    if (home === this.#store || this.#drafts.has(link)) return;
    if (depth > MAX_DEPTH) throw damaged(`chunk ${id} is nested too deeply`);
    if ("chunk" in home) {
      this.#drafts.add(link);
    } else {
      this.#borrowed = true;
      if (this.#objects.has(id) || this.#store.objects.has(id)) return;
    }
    const { chunk, objects } = "chunk" in home ? home : readCanonical(home, link);
    if (depth > 0 && chunk.header) throw damaged(`chunk ${id} is malformed`);
    for (const child of chunk.links) this.addChunk(child, depth + 1);
    for (const object of objects) this.add(object);
  }

  /** To be called once the store holds the objects. */
  settle(): void {
    for (const link of this.#drafts) {
      // A cached chunk must not lead into another store, whose directory may go.
      if (!this.#borrowed) this.#store.remember(link.id, link.load());
      link.settle(this.#store);
    }
  }
}

/** Encoding the chunk again shows that its objects hold nothing else, and that stock Git will accept them. */
function readCanonical(source: ChunkSource, link: Link): Draft {
  const draft = readChunk(source, link);
  if (Link.to(draft.chunk.rows, draft.chunk.header).id !== link.id)
    throw damaged(`chunk ${link.id} is malformed`);
  return draft;
}
