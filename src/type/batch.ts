import { damaged } from "../errors.js";
import type { GitObject, ObjectId } from "../git/object.js";
import { ChunkStore } from "./chunk-store.js";
import { type Chunk, canonical, type Link } from "./link.js";

/** Of chunks within chunks. Each nested collection adds the height of its tree. */
const MAX_DEPTH = 256;
/** Copied chunks are kept parsed for the merge that follows, but no more than the cache could hold. */
const MAX_KEPT_BYTES = 8 * 1024 * 1024;

/** Gathers the objects that some commits add to a store. If the write fails, the batch is simply dropped. */
export class Batch {
  readonly #store: ChunkStore;
  readonly #objects = new Map<ObjectId, GitObject>();
  /** The chunks that the store will hold, and can cache. */
  readonly #chunks = new Map<Link, Chunk>();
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

  /**
   * Adds a chunk and all below it that the store lacks. Chunks of another store are checked and copied.
   * `kin` are chunks that the store has or is given, and which share much with it: that is known without a lookup.
   */
  addChunk(root: Link, kin: readonly Link[] = []): void {
    let [level, others] = [[root], kin];
    for (let depth = 0; level.length > 0; depth++) {
      if (depth > MAX_DEPTH) throw damaged(`chunk ${root.id} is nested too deeply`);
      const known = others.length > 0 ? new Set(others.map(({ id }) => id)) : undefined;
      const below: Link[] = [];
      for (const link of level) {
        if (link.home === this.#store) continue;
        const chunk = this.#take(link, known?.has(link.id) === true);
        if (depth > 0 && chunk?.header) throw damaged(`chunk ${link.id} is malformed`);
        for (const child of chunk?.links ?? []) below.push(child);
      }
      if (known && below.length > 0) others = belowDiffering(others, level);
      level = below;
    }
  }

  /** To be called once the store holds the objects. */
  settle(): void {
    const store = this.#store;
    for (const [link, chunk] of this.#chunks) {
      link.settle(store);
      // A cached chunk must not lead into another store, whose directory may go.
      if (this.#borrowed) continue;
      for (const child of chunk.links) if (this.#isArriving(child)) child.moveTo(store);
      store.remember(link.id, chunk);
    }
  }

  /** Gives the chunk if what lies below it must be looked at too. */
  #take(link: Link, isKnown: boolean): Chunk | undefined {
    const { home, id } = link;
    const isDraft = "chunk" in home;
    if (!isDraft && !this.#isArriving(link)) this.#borrowed = true;
    if (isDraft ? this.#chunks.has(link) : isKnown || this.#objects.has(id) || this.#store.objects.has(id))
      return undefined;
    const { chunk, objects } = isDraft ? home : canonical(link);
    if (isDraft || this.#bytes < MAX_KEPT_BYTES) this.#chunks.set(link, chunk);
    if (!isKnown) for (const object of objects) this.add(object);
    return chunk;
  }

  #isArriving({ home }: Link): boolean {
    return home !== this.#store && home instanceof ChunkStore && home.target === this.#store;
  }
}

/** The links in those of `chunks` that are not among `others`. */
function belowDiffering(chunks: readonly Link[], others: readonly Link[]): Link[] {
  const shared = new Set(others.map(({ id }) => id));
  return chunks.flatMap((link) => (link.kind === "tree" && !shared.has(link.id) ? link.load().links : []));
}
