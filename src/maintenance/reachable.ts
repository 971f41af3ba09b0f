import { setImmediate } from "node:timers/promises";
import { damaged, hasCode, type MrdtError, quote } from "../errors.js";
import { objectLinks } from "../git/links.js";
import type { ObjectId } from "../git/object.js";
import { ENTRIES_PER_SLICE } from "../git/odb/combine-packs.js";
import type { ObjectReader } from "../git/odb/object-reader.js";
import type { Roots } from "./roots.js";

/** Some objects, and all that they lead to. */
export class Reachable {
  readonly ids = new Set<ObjectId>();
  /** The first damage under a ref. What lies beyond it is in use, and cannot be told from garbage. */
  fault: MrdtError | undefined;
  readonly #reader: ObjectReader;

  constructor(reader: ObjectReader) {
    this.#reader = reader;
  }

  async addRoots({ refs, others, fault }: Roots): Promise<void> {
    this.fault ??= fault;
    for (const [name, id] of refs) await this.add([id], name);
    await this.add(others);
  }

  /** Without a `ref` that they are under, objects that are missing or damaged are passed over. */
  async add(roots: Iterable<ObjectId>, ref?: string): Promise<void> {
    const stack = [...roots];
    for (let id = stack.pop(), count = 1; id; id = stack.pop()) {
      if (this.ids.has(id)) continue;
      this.ids.add(id);
      if (count++ % ENTRIES_PER_SLICE === 0) await setImmediate();
      try {
        // Proving an object absent reads every index, and a reflog may name many that are.
        const object = ref !== undefined || this.#reader.has(id) ? this.#reader.read(id) : undefined;
        if (!object) throw damaged(`${quote(ref)} leads to the object ${id}, which is missing`);
        for (const [link, kind] of objectLinks(object)) {
          if (kind === "blob") this.ids.add(link);
          else stack.push(link);
        }
      } catch (error) {
        if (!hasCode(error, "DAMAGED")) throw error;
        if (ref !== undefined) this.fault ??= error;
      }
    }
  }
}
