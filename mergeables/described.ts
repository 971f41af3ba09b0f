import { MrdtError, quote } from "../src/errors.js";
import type { Description, Mergeable } from "../src/type/contract.js";
import { typeDescribedBy } from "../src/type/define.js";
import { decodePlain } from "../src/type/encoding/plain.js";
import {
  isArray,
  isObject,
  malformed,
  own,
  type State,
  type StateObject,
  sameState,
  unescapeKey,
} from "../src/type/encoding/state.js";
import { array } from "./array/type.js";
import { type CanvasOptions, canvas } from "./canvas/type.js";
import { mergeable } from "./custom.js";
import { graph } from "./entities/graph.js";
import { entities } from "./entities/type.js";
import { json } from "./json/type.js";
import { list } from "./list.js";
import { defaultMap } from "./map/default-map.js";
import { map } from "./map/type.js";
import { isOpaque, opaqueType } from "./opaque.js";
import { priorityQueue } from "./queue/priority-queue.js";
import { queue } from "./queue/queue.js";
import { optional } from "./records/optional.js";
import { record } from "./records/record.js";
import { tuple } from "./records/tuple.js";
import { union } from "./records/union.js";
import { binaryTree } from "./relational/binary-tree.js";
import { describedRelational } from "./relational/described.js";
import { claim } from "./scalars/claim.js";
import { counter } from "./scalars/counter.js";
import { flag } from "./scalars/flag.js";
import { multiValue } from "./scalars/multi-value.js";
import { quantity } from "./scalars/quantity.js";
import { register } from "./scalars/register.js";
import { set } from "./set/set.js";
import { sortedSet } from "./set/sorted-set.js";
import { text } from "./text.js";
import { tree } from "./tree/type.js";

type Build = (description: State | undefined) => Mergeable<unknown>;

/** The built-in kinds. Any other brings what a program needs to do without its code. */
const BUILDERS: Readonly<Record<string, (description: Description, build: Build) => Mergeable<unknown>>> = {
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
  map: ({ values }, build) => map(build(values)),
  defaultMap: ({ values }, build) => defaultMap(build(values)),
  optional: ({ values }, build) => optional(build(values)),
  tree: ({ values }, build) => tree(build(values)),
  list: ({ values }, build) => list(build(values)),
  array(description, build) {
    // An array stores its items as views, which only their type's code can merge.
    const values = build(description.values);
    return [...typesWithin(values.description)].some(isOpaque) ? opaqueType(description, []) : array(values);
  },
  json({ initial }) {
    try {
      return json(JSON.parse(String(initial)));
    } catch {
      throw malformed("type");
    }
  },
  tuple({ items }, build) {
    if (!isArray(items)) throw malformed("type");
    return tuple(...items.map(build));
  },
  record: ({ fields }, build) => record(named(fields, build)),
  union: ({ fields, initial }, build) => union(named(fields, build), String(initial)),
  graph: ({ fields }, build) => graph(named(fields, build)),
  entities: ({ fields, owners }, build) =>
    entities(
      named(fields, build),
      named(owners, (list) => list as string[]),
    ),
  canvas: ({ width, height, mix, background }) => canvas({ width, height, mix, background } as CanvasOptions),
  relational: describedRelational,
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

/**
 * The type that a store describes. It merges all but conflicts in users' own types, and reads all but the kinds
 * that it does not know. The types within `known` come with their code.
 */
export function describedType(root: State | undefined, known?: Mergeable<unknown>): Mergeable<unknown> {
  const parts = known ? [...typesWithin(known.description)] : [];
  const build: Build = (description) => {
    if (!isObject(description) || typeof description.kind !== "string") throw malformed("type");
    const type = parts.find((part) => sameState(part.description, description));
    if (type) return type;
    const builder = own(BUILDERS, description.kind);
    if (builder) return builder(description as Description, build);
    if (description.$initial !== undefined)
      return opaqueType(description as Description, description.$initial);
    const reason = `The store uses the type ${quote(description.kind)}, which this release does not have. Upgrade mrdt.`;
    throw new MrdtError("NEWER_FORMAT", reason);
  };
  return build(root);
}

/**
 * How two programs' types of this kind may differ: in which `"fields"` they have, only within their `"parts"`, or not
 * at all. An array stores its value whole, so an edit could not keep the fields that it does not know. And a user's
 * container could not be built around wider parts without its code.
 */
export function growthOf({ kind, $initial }: StateObject): "fields" | "parts" | "none" {
  return $initial !== undefined || kind === "array" ? "none" : kind === "record" ? "fields" : "parts";
}

function* typesWithin(description: State): Generator<Mergeable<unknown>> {
  if (typeof description !== "object" || description === null) return;
  const type = typeDescribedBy(description);
  if (type) yield type;
  for (const part of Object.values(description)) yield* typesWithin(part);
}

function plain(state: State | undefined): unknown {
  if (state === undefined) throw malformed("type");
  return decodePlain(state);
}

function named<T>(parts: State | undefined, build: (part: State) => T): Record<string, T> {
  if (!isObject(parts)) throw malformed("type");
  return Object.fromEntries(Object.entries(parts).map(([name, part]) => [unescapeKey(name), build(part)]));
}
