import { damaged } from "../../errors.js";
import type { GitObject, ObjectId } from "../../git/object.js";
import { type Chunk, canonical, type Link, MAX_CHUNK_DEPTH } from "./chunk.js";
import { ChunkStore } from "./chunk-store.js";

/** Each of the kin costs a read for each new inner node. */
const MAX_KIN = 2;
const MAX_SHIFT = 4;
/** Copied chunks are kept parsed for the merge that follows, but no more than the cache could hold. */
const MAX_KEPT_BYTES = 32 * 1024 * 1024;

/** Gathers the objects that some commits add to a store. If the write fails, the batch is simply dropped. */
export class Batch {
  readonly #store: ChunkStore;
  readonly #objects = new Map<ObjectId, GitObject>();
  /** The chunks that the store will hold, and can cache. */
  readonly #chunks = new Map<Link, Chunk>();
  /** The ids, each with a kind, that are known to be chunks of that kind. */
  readonly #checked = new Set<string>();
  #bytes = 0;
  #keptBytes = 0;
  #repeatedBytes = 0;

  constructor(store: ChunkStore) {
    this.#store = store;
  }

  get objects(): Iterable<GitObject> {
    return this.#objects.values();
  }

  get bytes(): number {
    return this.#bytes;
  }

  /** The size of the objects that were added more than once, as the chunks of copies are. */
  get repeatedBytes(): number {
    return this.#repeatedBytes;
  }

  add(object: GitObject): void {
    if (this.#objects.has(object.id)) this.#repeatedBytes += object.data.length;
    else this.#bytes += object.data.length;
    this.#objects.set(object.id, object);
  }

  /**
   * Adds a chunk and all below it that the store lacks. Chunks of another store are checked and copied.
   * `kin` are other versions of it, which the store has or is given. What it shares with them needs no lookup.
   */
  addChunk(link: Link, kin: readonly Link[] = [], depth = 0): void {
    const { home, id, kind } = link;
    if (home === this.#store) return;
    if (depth > MAX_CHUNK_DEPTH) throw damaged(`chunk ${id} is nested too deeply`);
    const isKnown = kin.some((other) => other.id === id && other.kind === kind);
    const isDraft = "chunk" in home;
    if (isDraft ? this.#chunks.has(link) : isKnown || this.#checked.has(kind + id)) return;

    const { chunk, objects } = isDraft ? home : canonical(link);
    if (depth > 0 && chunk.header) throw damaged(`chunk ${id} is malformed`);
    if (!isDraft) {
      if (depth > 0) this.#checked.add(kind + id);
      // An object that is here may be of another kind, or no chunk. Now that it has passed, all below it is here too.
      if (this.#objects.has(id) || this.#store.objects.has(id)) return;
    }
    this.#keptBytes += chunk.footprint;
    if (isDraft || this.#keptBytes < MAX_KEPT_BYTES) this.#chunks.set(link, chunk);
    const finders = chunk.links.length > 0 ? kin.slice(0, MAX_KIN).map(counterparts) : [];
    for (const child of chunk.links)
      this.addChunk(child, kin.length > 0 ? finders.flatMap((find) => find(child) ?? []) : kin, depth + 1);
    if (!isKnown) for (const object of objects) this.add(object);
  }

  /** To be called once the store holds the objects. */
  settle(): void {
    const store = this.#store;
    for (const link of this.#chunks.keys()) link.settle(store);
    for (const [link, chunk] of this.#chunks) {
      // A cached chunk must not lead into another store, whose directory may go. A draft may have settled in one since
      // it was added.
      let leadsAway = false;
      for (const child of chunk.links) {
        if (child.home === store) continue;
        if (this.#isArriving(child)) child.moveTo(store);
        else if (!("chunk" in child.home)) leadsAway = true;
      }
      if (!leadsAway) store.remember(link.id, chunk);
    }
  }

  #isArriving({ home }: Link): boolean {
    return home !== this.#store && home instanceof ChunkStore && home.target === this.#store;
  }
}

/** For the links of another version of `chunk`, given in order: the same link in `chunk`, or the one in its place. */
function counterparts(chunk: Link): (link: Link) => Link | undefined {
  const links = chunk.kind === "tree" ? chunk.load().links : [];
  let next = 0;
  return ({ id }) => {
    // A chunk that was split or joined shifts the rest by a place or two.
    for (let shift = 0; shift <= MAX_SHIFT; shift++) {
      const found =
        links[next + shift]?.id === id ? next + shift : links[next - shift]?.id === id ? next - shift : -1;
      if (found < 0) continue;
      next = found;
      break;
    }
    return links[next++];
  };
}
