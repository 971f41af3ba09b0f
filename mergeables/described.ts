import { MrdtError, quote } from "../src/errors.js";
import type { Description, Mergeable } from "../src/type/mergeable.js";
import { decodePlain } from "../src/type/plain.js";
import { isArray, isObject, malformed, own, type State, unescapeKey } from "../src/type/state.js";
import { array } from "./array.js";
import { binaryTree } from "./binary-tree.js";
import { type CanvasOptions, canvas } from "./canvas/type.js";
import { claim } from "./claim.js";
import { counter } from "./counter.js";
import { mergeable } from "./custom.js";
import { defaultMap } from "./default-map.js";
import { entities } from "./entities/type.js";
import { flag } from "./flag.js";
import { graph } from "./graph.js";
import { json } from "./json/type.js";
import { list } from "./list.js";
import { map } from "./map/type.js";
import { multiValue } from "./multi-value.js";
import { optional } from "./optional.js";
import { priorityQueue } from "./priority-queue.js";
import { quantity } from "./quantity.js";
import { queue } from "./queue.js";
import { record } from "./record.js";
import { register } from "./register.js";
import { describedRelational } from "./relational/described.js";
import { set } from "./set.js";
import { sortedSet } from "./sorted-set.js";
import { text } from "./text.js";
import { tree } from "./tree/type.js";
import { tuple } from "./tuple.js";
import { union } from "./union.js";

const BUILDERS: Readonly<Record<string, (description: Description) => Mergeable<unknown>>> = {
  binaryTree,
  claim,
  counter,
  flag,
  multiValue,
  priorityQueue,
  quantity,
  queue,
  set,
  sortedSet,
  text,
  register: ({ initial }) => register(plain(initial)),
  map: ({ values }) => map(describedType(values)),
  defaultMap: ({ values }) => defaultMap(describedType(values)),
  optional: ({ values }) => optional(describedType(values)),
  tree: ({ values }) => tree(describedType(values)),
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
  record: ({ fields }) => record(named(fields, describedType)),
  union: ({ fields, initial }) => union(named(fields, describedType), String(initial)),
  graph: ({ fields }) => graph(named(fields, describedType)),
  entities: ({ fields, owners }) =>
    entities(
      named(fields, describedType),
      named(owners, (list) => list as string[]),
    ),
  canvas: ({ width, height, mix, background }) => canvas({ width, height, mix, background } as CanvasOptions),
  relational: (description) => describedRelational(description, describedType),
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

function named<T>(parts: State | undefined, build: (part: State) => T): Record<string, T> {
  if (!isObject(parts)) throw malformed("type");
  return Object.fromEntries(Object.entries(parts).map(([name, part]) => [unescapeKey(name), build(part)]));
}
