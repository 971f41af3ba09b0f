import { ByteWriter } from "../bytes.js";
import type { GitObject, ObjectId } from "../object.js";
import { writeDelta } from "../pack/delta.js";
import { CommitBases } from "./delta-bases.js";
import { type Links, linkBytes, linksOf, MAX_DEPTH } from "./format.js";
import { type IdPatch, ParcelWriter } from "./writer.js";

/**
 * The commits outside the parcel that a commit descends from, as a bit for each. A receiver that lacks one of them
 * cannot read that commit's records.
 */
export type Prerequisites = bigint;

/** A record that brings an object. */
interface Added {
  readonly record: number;
  /** The length of its chain of deltas. */
  readonly depth: number;
  readonly prerequisites: Prerequisites;
  /** The same object with other prerequisites. */
  readonly earlier: Added | undefined;
}

/** Turns the objects of commits into the records of a parcel. An object should come after those that it links to. */
export class ParcelEncoder {
  readonly #out = new ParcelWriter();
  readonly #delta = new ByteWriter();
  readonly #added = new Map<ObjectId, Added>();
  /** The records that only name an object. */
  #named = new Map<ObjectId, number>();
  #old = new CommitBases();
  #prerequisites: Prerequisites = 0n;

  /** Short of the last block. */
  get size(): number {
    return this.#out.size;
  }

  /** Whether a receiver that can read the current commit gets this object from the parcel already. */
  has(id: ObjectId): boolean {
    return this.#usable(id) !== undefined;
  }

  /** A commit leans on its own prerequisites alone, so that it can be read even if another branch cannot. */
  startCommit(bases: CommitBases, prerequisites: Prerequisites = 0n): void {
    this.#prerequisites = prerequisites;
    this.#old = bases;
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
    const gaps = changed.map(([offset, id]): IdPatch => {
      const gap = offset - end;
      end = offset + width;
      return [gap, this.#recordOf(id)];
    });
    const record = this.#out.object(object.kind, baseRecord, body, gaps);
    const depth = base ? this.#depthOf(base.id) + 1 : 0;
    this.#added.set(object.id, {
      record,
      depth,
      prerequisites: this.#prerequisites,
      earlier: this.#added.get(object.id),
    });
    return true;
  }

  /** The latest record of the object that needs nothing beyond the current prerequisites. */
  #usable(id: ObjectId): Added | undefined {
    const prerequisites = this.#prerequisites;
    let added = this.#added.get(id);
    while (
      added &&
      added.prerequisites !== prerequisites &&
      (added.prerequisites | prerequisites) !== prerequisites
    )
      added = added.earlier;
    return added;
  }

  #depthOf(id: ObjectId): number {
    return this.#usable(id)?.depth ?? 0;
  }

  /** Names the object if it has no record yet: by its place in an older one, or else by its id. */
  #recordOf(id: ObjectId): number {
    const unnamed: ObjectId[] = [];
    let record: number | undefined;
    for (let at: ObjectId | undefined = id; at !== undefined; at = this.#old.positionOf(at)?.holder) {
      record = this.#usable(at)?.record ?? this.#named.get(at);
      if (record !== undefined) break;
      unnamed.push(at);
    }
    for (const each of unnamed.reverse()) {
      const place = this.#old.positionOf(each);
      record = place && record !== undefined ? this.#out.link(record, place.offset) : this.#out.id(each);
      this.#named.set(each, record);
    }
    return record as number;
  }
}
