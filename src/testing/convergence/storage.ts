import type { GitObject, ObjectId } from "../../git/object.js";
import type { ObjectStore } from "../../git/odb/object-store.js";
import { type ChunkSource, canonical, Link, readChunk } from "../../type/encoding/chunk.js";
import type { State } from "../../type/encoding/state.js";

/** A state as a store would hold it. */
export interface StoredState {
  /** Equal for equal bytes. */
  readonly id: ObjectId;
  /** Parses the state from its bytes, so that it shares no object, and no cache, with any other. */
  load(): State;
}

export function store(state: State): StoredState {
  const root = Link.to([state]);
  const bytes = new Map<ObjectId, GitObject>();
  const gather = (link: Link): void => {
    if (bytes.has(link.id)) return;
    const { home } = link;
    const { chunk, objects } = "chunk" in home ? home : canonical(link);
    for (const object of objects) bytes.set(object.id, object);
    for (const child of chunk.links) gather(child);
  };
  gather(root);

  // Reading a chunk needs no more of an object store than this.
  const objects = { mustGet: (id: ObjectId) => bytes.get(id) } as unknown as ObjectStore;
  const source: ChunkSource = { objects, load: (link) => readChunk(source, link) };
  return { id: root.id, load: () => source.load(root).rows[0] as State };
}
