import { damaged } from "../errors.js";
import type { GitObject, ObjectId, ObjectKind } from "./object.js";

/** Somewhere to read objects from. Whatever `get` returns hashes to its id. */
export abstract class ObjectSource {
  abstract get(id: ObjectId): GitObject | undefined;

  abstract has(id: ObjectId): boolean;

  /** For an object that another refers to, whose absence is therefore damage. */
  mustGet(id: ObjectId, kind: ObjectKind): GitObject {
    const object = this.get(id);
    if (!object) throw damaged(`${kind} ${id} is missing`);
    if (object.kind !== kind) throw damaged(`object ${id} is a ${object.kind} where a ${kind} belongs`);
    return object;
  }
}

/** Objects that have arrived, on top of those that were here. */
export class Overlay extends ObjectSource {
  constructor(
    private readonly top: Pick<ObjectSource, "get" | "has">,
    private readonly below: ObjectSource,
  ) {
    super();
  }

  get(id: ObjectId): GitObject | undefined {
    // Proving an object absent from a store reads all its indexes, which a sender must not be able to cause.
    return this.top.get(id) ?? (this.below.has(id) ? this.below.get(id) : undefined);
  }

  has(id: ObjectId): boolean {
    return this.top.has(id) || this.below.has(id);
  }
}
