import { ByteWriter } from "./bytes.js";
import { writeDelta } from "./delta.js";
import type { GitObject, ObjectId } from "./object.js";
import { type Links, linkBytes, linksOf, MAX_DEPTH } from "./parcel.js";
import { type Link, ParcelWriter } from "./parcel-writer.js";
import { Predecessors } from "./predecessors.js";

/** Turns the objects of commits into the records of a parcel. An object should come after those that it links to. */
export class ParcelEncoder {
  readonly #out = new ParcelWriter();
  readonly #delta = new ByteWriter();
  /** The record of each object that was added, and the length of each such record's chain of deltas. */
  readonly #added = new Map<ObjectId, number>();
  readonly #depths: number[] = [];
  /** The records that only name an object. */
  #named = new Map<ObjectId, number>();
  #old = new Predecessors();

  /** Short of the last block. */
  get size(): number {
    return this.#out.size;
  }

  has(id: ObjectId): boolean {
    return this.#added.has(id);
  }

  /** A commit leans on its own parents alone, so that it can be read even if another branch cannot. */
  startCommit(predecessors: Predecessors): void {
    this.#old = predecessors;
    this.#named = new Map();
  }

  add(object: GitObject): void {
    const links = linksOf(object);
    for (const base of this.#old.like(object, links)) {
      if (this.#depthOf(base.id) < MAX_DEPTH && this.#write(object, links, base)) {
        this.#old.pair(object.id, base.id);
        return;
      }
    }
    this.#write(object, links, undefined);
  }

  finish(): Buffer {
    return this.#out.finish();
  }

  /** Writes nothing, and says so, if the base is of too little use. */
  #write(object: GitObject, links: Links, base: GitObject | undefined): boolean {
    const oldLinks: Links = base ? this.#old.linksOf(base) : new Map();
    const changed = [...links].filter(([offset, id]) => oldLinks.get(offset) !== id);
    const width = linkBytes(object);
    // The receiver writes the changed ids in. So their places get whatever costs least: the base's bytes, or zeros.
    let body = changed.length > 0 ? Buffer.from(object.data) : object.data;
    for (const [offset] of changed) {
      if (base && oldLinks.has(offset)) base.data.copy(body, offset, offset, offset + width);
      else body.fill(0, offset, offset + width);
    }
    if (base) {
      this.#delta.length = 0;
      writeDelta(this.#delta, base.data, body);
      if (this.#delta.length >= body.length * 0.75) return false;
      body = this.#delta.view();
    }

    const baseRecord = base && this.#recordOf(base.id);
    let end = 0;
    const gaps = changed.map(([offset, id]): Link => {
      const gap = offset - end;
      end = offset + width;
      return [gap, this.#recordOf(id)];
    });
    const record = this.#out.object(object.kind, baseRecord, body, gaps);
    this.#depths[record] = base ? this.#depthOf(base.id) + 1 : 0;
    this.#added.set(object.id, record);
    return true;
  }

  #depthOf(id: ObjectId): number {
    return this.#depths[this.#added.get(id) ?? -1] ?? 0;
  }

  /** Names the object if it has no record yet: by its place in an older one, or else by its id. */
  #recordOf(id: ObjectId): number {
    const unnamed: ObjectId[] = [];
    let record: number | undefined;
    for (let at: ObjectId | undefined = id; at !== undefined; at = this.#old.placeOf(at)?.holder) {
      record = this.#added.get(at) ?? this.#named.get(at);
      if (record !== undefined) break;
      unnamed.push(at);
    }
    for (const each of unnamed.reverse()) {
      const place = this.#old.placeOf(each);
      record = place && record !== undefined ? this.#out.link(record, place.offset) : this.#out.id(each);
      this.#named.set(each, record);
    }
    return record as number;
  }
}
