import type { Json, ListValue, MapKey, MapValue } from "mrdt";
import { type PathKey, quote, within } from "../../src/errors.js";
import type { Description } from "../../src/type/contract.js";
import { isPlainObject } from "../../src/type/encoding/plain.js";
import { own } from "../../src/type/encoding/state.js";
import { keysOf, type Segment } from "../path.js";
import { assign, checkWritable, emptyOf, partType, refuse } from "./assign.js";

type Change = (part: unknown) => unknown;

/** `view`, of the type described, with `json` at `path`. Without `json`, the part there is removed. */
export function writeAt(
  type: Description,
  view: unknown,
  path: readonly Segment[],
  json: Json | undefined,
): unknown {
  const [segment, ...rest] = path;
  if (type.kind === "optional") {
    if (!segment && json === undefined) return undefined;
    if (segment) return writeAt(partType(type), view ?? emptyOf(partType(type)), path, json);
  }
  if (!segment)
    return json === undefined
      ? refuse("this cannot be removed. Set another value.")
      : assign(type, view, json);
  checkWritable(type);

  const container = containerOf(type, view);
  const keys = keysOf(segment);
  const found = keys.find(container.has);
  const key = found ?? container.newKey(keys);
  return within(key, () => {
    if (json === undefined && found === undefined) refuse("there is nothing here to remove.");
    const inner = type.kind === "union" ? variantType(type, view, key) : partType(type, key);
    // A record keeps its fields, so there the field itself decides: an optional one is cleared.
    if (json === undefined && rest.length === 0 && container.remove) return container.remove(key);
    return container.update(key, (part) => writeAt(inner, part, rest, json));
  });
}

interface Container {
  has(key: PathKey): boolean;
  /** Which of the keys that a segment may mean is added. */
  newKey(keys: readonly PathKey[]): PathKey;
  update(key: PathKey, change: Change): unknown;
  remove?: ((key: PathKey) => unknown) | undefined;
}

function containerOf(type: Description, view: unknown): Container {
  const { kind } = type;
  const isFixed = kind === "record" || kind === "tuple" || kind === "union";
  if (kind === "map" || kind === "defaultMap") {
    const map = view as MapValue<MapKey, unknown>;
    return {
      has: (key) => map.has(key),
      newKey: ([key]) => key as PathKey,
      update: (key, change) => map.update(key, change),
      remove: (key) => map.delete(key),
    };
  }
  if (kind === "list") {
    const list = view as ListValue<unknown>;
    return {
      ...indexed(list.length),
      update: (i, change) =>
        (i === list.length ? list.push(emptyOf(partType(type))) : list).update(i as number, change),
      remove: (i) => list.delete(i as number),
    };
  }
  if (Array.isArray(view)) {
    return {
      ...indexed(view.length),
      update: (i, change) => view.toSpliced(i as number, 1, change(view[i as number])),
      remove: isFixed ? undefined : (i) => view.toSpliced(i as number, 1),
    };
  }
  // An object is made where there is nothing yet.
  const object = view ?? {};
  if (!isPlainObject(object)) return refuse("this has no parts to set. Set it as a whole.");
  return {
    has: (key) => typeof key !== "object" && Object.hasOwn(object, key),
    newKey: ([key]) =>
      typeof key === "string" ? key : refuse(`this is not an array, so it has no ${quote(key)}.`),
    update: (key, change) => ({ ...object, [String(key)]: change(own(object, String(key))) }),
    remove: isFixed
      ? undefined
      : (key) => Object.fromEntries(Object.entries(object).filter(([name]) => name !== String(key))),
  };
}

function indexed(length: number): Pick<Container, "has" | "newKey"> {
  return {
    has: (key) => Number.isInteger(key) && (key as number) >= 0 && (key as number) < length,
    newKey: (keys) =>
      keys.includes(length)
        ? length
        : refuse(`expected an index from 0 to ${length}, which appends, but got ${quote(keys.at(-1))}.`),
  };
}

function variantType(union: Description, view: unknown, key: PathKey): Description {
  if (key !== "value")
    refuse("only a union's value can be set apart. To switch, set its kind and value together.");
  return partType(union, (view as { kind: string }).kind);
}
