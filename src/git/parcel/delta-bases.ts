import type { GitObject, ObjectId } from "../object.js";
import { DeltaBases, samplesOf } from "../pack/delta-bases.js";
import { type Links, linksOf } from "./format.js";

/** Where an id stands in another object. */
export interface IdPosition {
  readonly holder: ObjectId;
  readonly offset: number;
}

/** The objects that one commit replaces, its parents among them. It finds the counterpart of each new object. */
export class CommitBases {
  readonly #blobs = new DeltaBases();
  readonly #holders = new Map<ObjectId, { readonly object: GitObject; readonly links: Links }>();
  readonly #positions = new Map<ObjectId, IdPosition>();
  /** For a new object, the old one that it is a delta of. */
  readonly #pairs = new Map<ObjectId, ObjectId>();

  add(object: GitObject): void {
    if (object.kind === "blob") {
      this.#blobs.add({ object, offset: undefined, depth: 0, samples: samplesOf(object) });
      return;
    }
    const links = linksOf(object);
    this.#holders.set(object.id, { object, links });
    for (const [offset, id] of links)
      if (!this.#positions.has(id)) this.#positions.set(id, { holder: object.id, offset });
  }

  pair(id: ObjectId, counterpart: ObjectId): void {
    this.#pairs.set(id, counterpart);
  }

  positionOf(id: ObjectId): IdPosition | undefined {
    return this.#positions.get(id);
  }

  linksOf(object: GitObject): Links {
    return this.#holders.get(object.id)?.links ?? linksOf(object);
  }

  /**
   * Likely bases. For a blob, those that start or end like it. For a commit, its first parent. For a tree, the one
   * that held the counterpart of one of its entries, or failing that, one of the entries themselves.
   */
  like(object: GitObject, links: Links): GitObject[] {
    if (object.kind === "blob") return this.#blobs.like("blob", samplesOf(object)).map((base) => base.object);
    const ids = [...links.values()];
    const holderOf = (id: ObjectId | undefined): ObjectId | undefined => id && this.positionOf(id)?.holder;
    const candidates =
      object.kind === "tree"
        ? [...ids.map((id) => holderOf(this.#pairs.get(id))), ...ids.map(holderOf)]
        : ids;
    for (const id of candidates) {
      const base = id === undefined ? undefined : this.#holders.get(id)?.object;
      if (base?.kind === object.kind) return [base];
    }
    return [];
  }
}
