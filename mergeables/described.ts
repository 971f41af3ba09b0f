import { MrdtError, quote } from "../src/errors.js";
import type { Description, Mergeable } from "../src/type/mergeable.js";
import { decodePlain } from "../src/type/plain.js";
import { isArray, isObject, malformed, own, type State, unescapeKey } from "../src/type/state.js";
import { array } from "./array.js";
import { counter } from "./counter.js";
import { mergeable } from "./custom.js";
import { json } from "./json/type.js";
import { list } from "./list.js";
import { map } from "./map/type.js";
import { queue } from "./queue.js";
import { record } from "./record.js";
import { register } from "./register.js";
import { set } from "./set.js";
import { text } from "./text.js";
import { tuple } from "./tuple.js";

const BUILDERS: Readonly<Record<string, (description: Description) => Mergeable<unknown>>> = {
  counter,
  queue,
  set,
  text,
  register: ({ initial }) => register(plain(initial)),
  map: ({ values }) => map(describedType(values)),
  list: ({ values }) => list(describedType(values)),
  array: ({ values }) => array(describedType(values)),
  json({ initial }) {
    try {
      return json(JSON.parse(String(initial)));
    } catch {
      throw malformed("type");
    }
  },
  tuple({ items }) {
    if (!isArray(items)) throw malformed("type");
    return tuple(...items.map(describedType));
  },
  record({ fields }) {
    if (!isObject(fields)) throw malformed("type");
    return record(
      Object.fromEntries(
        Object.entries(fields).map(([name, field]) => [unescapeKey(name), describedType(field)]),
      ),
    );
  },
  mergeable: ({ name, empty, idempotent }) =>
    mergeable({
      name: String(name),
      empty: plain(empty),
      idempotent: idempotent === true,
      merge() {
        throw new Error("its code is in the application. Open the store with the application's type.");
      },
    }),
};

/** The type that a store describes. It reads everything, and merges all but conflicts in users' own types. */
export function describedType(description: State | undefined): Mergeable<unknown> {
  if (!isObject(description) || typeof description.kind !== "string") throw malformed("type");
  const build = own(BUILDERS, description.kind);
  if (build) return build(description as Description);
  const reason = `The store uses the type ${quote(description.kind)}, which this release does not have. Upgrade mrdt.`;
  throw new MrdtError("NEWER_FORMAT", reason);
}

function plain(state: State | undefined): unknown {
  if (state === undefined) throw malformed("type");
  return decodePlain(state);
}
