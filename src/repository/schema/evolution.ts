import { growthOf } from "../../../mergeables/described.js";
import { MrdtError, type PathKey, quote } from "../../errors.js";
import type { Description } from "../../type/contract.js";
import {
  isArray,
  isObject,
  own,
  type State,
  type StateObject,
  sameState,
  unescapeKey,
} from "../../type/encoding/state.js";

/**
 * The type that has the record fields of both, at any depth. Any other difference is refused with its path.
 * `where` names the holder of `found`.
 */
export function unite(found: State, wanted: Description, where: string): Description {
  const both = (a: State | undefined, b: State | undefined, path: PathKey[]): State => {
    if (sameState(a, b)) return a as State;
    const refuse = (): never => {
      const reason = `${where} has ${summary(a)}, which does not fit ${summary(b)}. Only fields of records may come and go.`;
      throw new MrdtError("TYPE_MISMATCH", `${reason} Give the new type a new field, or migrate the store.`, {
        path,
      });
    };
    if (!isObject(a) || !isObject(b) || growthOf(a) === "none" || !sameState(settings(a), settings(b))) {
      return refuse();
    }
    const { fields, items, values } = a;
    if (isObject(fields) && isObject(b.fields)) {
      const others = b.fields;
      const united = [...new Set([...Object.keys(fields), ...Object.keys(others)])].map((name) => {
        const [x, y] = [own(fields, name), own(others, name)];
        const isNew = growthOf(a) === "fields" && (x === undefined || y === undefined);
        return [name, isNew ? (x ?? y) : both(x, y, [...path, unescapeKey(name)])];
      });
      return { ...a, fields: Object.fromEntries(united) };
    }
    if (isArray(items) && isArray(b.items)) {
      const others = b.items;
      const longer = items.length > others.length ? items : others;
      return { ...a, items: longer.map((_, i) => both(items[i], others[i], [...path, i])) };
    }
    // `*` stands for every entry of a collection.
    return values === undefined ? refuse() : { ...a, values: both(values, b.values, [...path, "*"]) };
  };
  return both(found, wanted, []) as Description;
}

/** Records with no field in common could be united, but are far more likely to be two applications' data. */
export function areRelated(a: State, b: State): boolean {
  const names = (type: State): string[] =>
    isObject(type) && growthOf(type) === "fields" && isObject(type.fields) ? Object.keys(type.fields) : [];
  const [ours, theirs] = [names(a), names(b)];
  return ours.length === 0 || theirs.length === 0 || ours.some((name) => theirs.includes(name));
}

export function unrelated(where: string): MrdtError {
  const reason = `${where} has a record with none of this type's fields, so it seems to be another application's.`;
  return new MrdtError("TYPE_MISMATCH", `${reason} Check the path or the URL.`, { path: [] });
}

/** All of a description but the types within it. */
function settings({ fields: _fields, items: _items, values: _values, ...rest }: StateObject): StateObject {
  return rest;
}

function summary(type: State | undefined): string {
  if (!isObject(type)) return "nothing";
  const { kind, ...details } = settings(type);
  const suffix = Object.keys(details).length > 0 ? ` with ${quote(details).slice(0, 200)}` : "";
  return `the type ${quote(kind)}${suffix}`;
}
