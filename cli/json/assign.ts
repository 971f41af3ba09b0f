import { isDeepStrictEqual, types } from "node:util";
import { diffWordsWithSpace } from "diff";
import {
  type Json,
  type ListValue,
  type MapKey,
  type MapValue,
  MrdtError,
  type SetValue,
  type TextValue,
} from "mrdt";
import { align, commonEnds } from "../../mergeables/array/align.js";
import { describedType } from "../../mergeables/described.js";
import { isOpaque, needsCode } from "../../mergeables/opaque.js";
import { invalidValue, type PathKey, quote, within } from "../../src/errors.js";
import type { Description } from "../../src/type/contract.js";
import { typeDescribedBy } from "../../src/type/define.js";
import { isPlainObject } from "../../src/type/encoding/plain.js";
import { escapeKey, own, unescapeKey } from "../../src/type/encoding/state.js";
import { isPathKey } from "../../src/type/path.js";
import { increasingSubsequence } from "../../src/type/sequence/increasing-subsequence.js";
import { toJson } from "../print/output.js";

type Assign = (type: Description, view: never, json: Json) => unknown;

/** Beyond this many changed words, all that lies between the common ends of a text is replaced. */
const MAX_TEXT_EDITS = 2000;
const NOTHING = '{"$undefined":""}';

/**
 * The value of the type described that exports as `json`, made from `view` with the type's own operations.
 * What exports alike stays as it is, so the commit holds only the difference.
 */
export function assign(type: Description, view: unknown, json: Json): unknown {
  // This type finds the difference itself.
  if (type.kind === "json") return json;
  if (view !== undefined && toJson(view, 0) === toJson(json, 0)) return view;
  return writerOf(type)(type, view as never, json);
}

/** JSON does not say enough of the other types to change them: which item was popped, or at what priority. */
function writerOf(type: Description): Assign {
  if (isOpaque(typeDescribedBy(type))) refuse(needsCode(type, "change"));
  if (type.$initial !== undefined) return assignUsers;
  return (
    own(WRITERS, type.kind) ??
    refuse(`JSON cannot change the type ${type.kind}(). Leave this part as it is, or use the API.`)
  );
}

export function checkWritable(type: Description): void {
  writerOf(type);
}

export function refuse(reason: string): never {
  throw new MrdtError("INVALID_VALUE", reason, { path: [] });
}

export function emptyOf(type: Description): unknown {
  return (typeDescribedBy(type) ?? describedType(type)).empty;
}

/** The type of the part under `key`. The parts of plain data are of its own type. */
export function partType(type: Description, key?: PathKey): Description {
  if (type.$initial !== undefined) return type;
  const parts = (type.fields ?? type.items) as Record<string, Description> | undefined;
  if (!parts) return WRITERS[type.kind] === assignPlain ? type : ((type.values ?? type) as Description);
  const names = Object.keys(parts);
  const name = escapeKey(String(key));
  if (!names.includes(name))
    refuse(`the ${type.kind} has no such part. It has ${names.map(unescapeKey).map(quote).join(", ")}.`);
  return parts[name] as Description;
}

/** For the built-in types, whose values have operations that keep what did not change. */
const WRITERS: Readonly<Record<string, Assign>> = {
  ...Object.fromEntries(
    ["json", "counter", "quantity", "flag", "register", "multiValue", "array", "binaryTree", "mergeable"].map(
      (kind) => [kind, assignPlain],
    ),
  ),
  record(type, view: Record<string, unknown>, json) {
    if (!isPlainObject(json)) throw invalidValue("an object", json);
    const field = (name: string): unknown => {
      const [inner, given] = [partType(type, name), own(json as Record<string, Json>, name)];
      if (given !== undefined) return assign(inner, view[name], given);
      return inner.kind === "optional" ? undefined : refuse("this field is missing.");
    };
    const names = Object.keys({ ...view, ...json });
    return Object.fromEntries(names.map((name) => [name, within(name, () => field(name))]));
  },
  tuple(type, view: unknown[], json) {
    if (!Array.isArray(json) || json.length !== view.length)
      throw invalidValue(`an array of ${view.length}`, json);
    return json.map((item, i) => within(i, () => assign(partType(type, i), view[i], item)));
  },
  optional(type, view: unknown, json) {
    if (toJson(json, 0) === NOTHING) return undefined;
    return assign(partType(type), view === undefined ? emptyOf(partType(type)) : view, json);
  },
  union(type, view: { kind: string; value: unknown }, json) {
    if (
      !isPlainObject(json) ||
      String(Object.keys(json).sort()) !== "kind,value" ||
      typeof json.kind !== "string"
    )
      throw invalidValue("an object with just a kind and a value", json);
    const { kind, value } = json as { kind: string; value: Json };
    const inner = within("kind", () => partType(type, kind));
    return {
      kind,
      value: within("value", () => assign(inner, kind === view.kind ? view.value : emptyOf(inner), value)),
    };
  },
  map: assignMap,
  defaultMap: assignMap,
  set: assignSet,
  sortedSet: assignSet,
  list: assignList,
  text: assignText,
};

/** A user's type is given the JSON as its view, and its `write` takes or refuses that. */
function assignUsers(type: Description, view: unknown, json: Json): unknown {
  if (isPlainObject(json) && "$needsSchema" in json)
    refuse("this is a placeholder, not a value. Export it again with --schema.");
  const isInstance =
    typeof view === "object" && view !== null && !Array.isArray(view) && !isPlainObject(view);
  return isInstance && !types.isDate(view) && !types.isUint8Array(view)
    ? json
    : assignPlain(type, view, json);
}

/** Keeps the dates, bytes and the like whose exported form is untouched, and never turns one into that form. */
function assignPlain(type: Description, view: unknown, json: Json): unknown {
  if (view === undefined || isJson(view)) return json;
  const part = (key: string | number, item: Json): unknown => {
    const old = own(view as Record<string, unknown>, String(key));
    if (old === undefined && Object.hasOwn(view as object, key) && toJson(item, 0) === NOTHING)
      return undefined;
    return within(key, () => assign(type, old, item));
  };
  if (isPlainObject(view) && isPlainObject(json))
    return Object.fromEntries(Object.entries(json).map(([key, item]) => [key, part(key, item as Json)]));
  if (Array.isArray(view) && Array.isArray(json) && view.length === json.length)
    return json.map((item, i) => part(i, item));
  return refuse("this holds what JSON lacks, such as a date or a bigint. Leave it as it is, or use the API.");
}

function assignMap(type: Description, view: MapValue<MapKey, unknown>, json: Json): unknown {
  const entries: unknown = isPlainObject(json) ? Object.entries(json) : json;
  const isEntry = (entry: unknown): entry is [MapKey, Json] =>
    Array.isArray(entry) && entry.length === 2 && isPathKey(entry[0]);
  if (!Array.isArray(entries) || !entries.every(isEntry))
    throw invalidValue("an object, or an array of [key, value] pairs", json);
  const keys = new Set<string>();
  let map = view;
  for (const [key, item] of entries) {
    within(key, () => {
      if (keys.has(JSON.stringify(key))) refuse("this key is given twice.");
      keys.add(JSON.stringify(key));
      if (view.has(key) && toJson(view.get(key), 0) === toJson(item, 0)) return;
      map = map.update(key, (old) => assign(partType(type), old, item));
    });
  }
  for (const key of view.keys()) if (!keys.has(JSON.stringify(key))) map = map.delete(key);
  return map;
}

function assignSet(type: Description, view: SetValue<unknown>, json: Json): unknown {
  if (!Array.isArray(json)) throw invalidValue("an array", json);
  const added = new Map(json.map((member) => [toJson(member, 0), member]));
  let set = view;
  const wanted = json.reduce<SetValue<unknown>>(
    (all, member) => all.add(member),
    emptyOf(type) as SetValue<unknown>,
  );
  for (const member of view)
    if (!added.delete(toJson(member, 0)) && !wanted.has(member)) set = set.delete(member);
  for (const member of added.values()) if (!view.has(member)) set = set.add(member);
  return set;
}

/** Elements are matched as `json()` matches them, so they keep their identity through changes and moves. */
function assignList(type: Description, view: ListValue<unknown>, json: Json): unknown {
  if (!Array.isArray(json)) throw invalidValue("an array", json);
  const olds = [...view];
  const origins = align(JSON.parse(toJson(olds, 0)), json);
  const pairs = origins.flatMap((before, after) => (before === undefined ? [] : [{ before, after }]));
  const staying = new Set(increasingSubsequence(pairs).map(({ before }) => before));
  const kept = new Set(origins);

  let list = view;
  for (let i = olds.length - 1; i >= 0; i--) if (!kept.has(i)) list = list.delete(i);
  /** The old index of each element, in the order of `list`. */
  const order = [...olds.keys()].filter((i) => kept.has(i));
  for (const [i, { before }] of pairs.entries()) {
    if (staying.has(before)) continue;
    const from = order.indexOf(before);
    order.splice(from, 1);
    const to = order.indexOf(pairs[i - 1]?.before ?? -1) + 1;
    order.splice(to, 0, before);
    list = list.move(from, to);
  }

  const inner = partType(type);
  const empty = emptyOf(inner);
  for (const [i, origin] of origins.entries()) {
    const old = origin === undefined ? empty : olds[origin];
    const next = within(i, () => assign(inner, old, json[i]));
    if (origin === undefined) list = list.insert(i, next);
    else if (next !== old) list = list.set(i, next);
  }
  return list;
}

/** By words, so that concurrent edits of two imports merge into words that somebody wrote. */
function assignText(_type: Description, view: TextValue, json: Json): unknown {
  if (typeof json !== "string" || !json.isWellFormed())
    throw invalidValue("a string with no lone surrogate", json);
  const old = view.toString();
  const changes = diffWordsWithSpace(old, json, { maxEditLength: MAX_TEXT_EDITS });
  if (!changes) {
    const [before, after] = [[...old], [...json]];
    const [start, end] = commonEnds(before, after);
    const middle = (chars: string[]): string => chars.slice(start, chars.length - end).join("");
    return view.splice(before.slice(0, start).join("").length, middle(before).length, middle(after));
  }
  let [text, at] = [view, 0];
  for (const { value, added, removed } of changes) {
    if (removed) text = text.delete(at, value.length);
    else {
      if (added) text = text.insert(at, value);
      at += value.length;
    }
  }
  return text;
}

function isJson(value: unknown): boolean {
  return isDeepStrictEqual(value, JSON.parse(toJson(value, 0)));
}
