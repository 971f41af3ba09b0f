import { LRUCache } from "lru-cache";
import { describedType } from "../../../mergeables/described.js";
import { damaged, hasCode, messageOf } from "../../errors.js";
import type { GitObject, ObjectId } from "../../git/object.js";
import type { ObjectSource } from "../../git/object-source.js";
import type { Description, Mergeable } from "../../type/contract.js";
import type { State } from "../../type/encoding/state.js";
import { unite } from "./evolution.js";
import { makeHeader, parseHeader } from "./header.js";

/** The type of a version: all the fields that the programs which made its edits knew. */
export interface Schema {
  readonly header: GitObject;
  readonly description: Description;
  /** Has this program's fields too, and its code. A field that nobody wrote is in no state, so it changes nothing. */
  readonly type: Mergeable<unknown>;
  /** Has this program's code, but only the header's fields. By this, all programs judge a state alike. */
  readonly storedType: Mergeable<unknown>;
}

/** The type that a header describes. Whatever is wrong with it is damage, and not a fault of this program's type. */
export function typeInHeader(description: State, known?: Mergeable<unknown>): Mergeable<unknown> {
  try {
    return describedType(description, known);
  } catch (cause) {
    if (hasCode(cause, "DAMAGED", "NEWER_FORMAT")) throw cause;
    throw damaged(`a stored type is malformed (${messageOf(cause)})`, cause);
  }
}

/** The schemas that one program has met. Each is known to fit the program's own. */
export class Schemas {
  readonly own: Schema;

  /** By a header's id, or by those of two that were united. */
  readonly #cache = new LRUCache<string, Schema>({ max: 256 });

  constructor(type: Mergeable<unknown>) {
    this.own = {
      header: makeHeader(type.description),
      description: type.description,
      type,
      storedType: type,
    };
  }

  /** `where` names the holder of `objects`. */
  read(id: ObjectId, objects: ObjectSource, where: string): Schema {
    const schema = this.#get(
      id,
      () => parseHeader(objects.mustGet(id, "blob").data, where) as Description,
      where,
    );
    if (schema.header.id !== id) throw damaged(`the header ${id} is malformed`);
    return schema;
  }

  unite(a: Schema, b: Schema): Schema {
    if (a.header.id === b.header.id) return a;
    const where = "One replica";
    return this.#get(a.header.id + b.header.id, () => unite(a.description, b.description, where), where);
  }

  #get(key: string, describe: () => Description, where: string): Schema {
    let schema = key === this.own.header.id ? this.own : this.#cache.get(key);
    if (!schema) {
      const description = describe();
      const type = typeInHeader(unite(description, this.own.description, where), this.own.type);
      const storedType = typeInHeader(description, this.own.type);
      schema = { header: makeHeader(description), description, type, storedType };
      this.#cache.set(key, schema);
    }
    return schema;
  }
}
