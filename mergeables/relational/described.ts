import type { Description, Mergeable } from "../../src/type/contract.js";
import { decodePlain } from "../../src/type/encoding/plain.js";
import { isArray, isObject, malformed, type State, unescapeKey } from "../../src/type/encoding/state.js";
import type { Relation } from "./relations.js";
import { relational } from "./type.js";

type View = Readonly<Record<string, unknown>>;

/**
 * A relational type without the application's code. Its value is the object of relations that `build` would
 * get. It merges as the real type does, except for ties that `compare` decides.
 */
export function describedRelational(
  { name, relations }: Description,
  describedType: (description: State | undefined) => Mergeable<unknown>,
): Mergeable<unknown> {
  if (!isObject(relations)) throw malformed("type");
  const parts = Object.entries(relations).map(([escaped, description]) => {
    if (!isObject(description)) throw malformed("type");
    const { kind, values, keys = [], compare, ...settings } = description;
    if (typeof kind !== "string" || !isArray(keys)) throw malformed("type");
    const field = unescapeKey(escaped);
    const type = values === undefined ? undefined : describedType(values);
    const relation = {
      ...settings,
      [kind]: (view: View) => view[field],
      ...(type && { values: type }),
      ...(compare && { compare: missingCode }),
    } as unknown as Relation<View>;
    return {
      field,
      relation,
      empty: kind === "tree" ? null : keys.map((key) => [decodePlain(key), type?.empty]),
    };
  });
  return relational<View, Record<string, Relation<View>>>({
    name: String(name),
    empty: Object.fromEntries(parts.map(({ field, empty }) => [field, empty])),
    relations: Object.fromEntries(parts.map(({ field, relation }) => [field, relation])),
    build: (view) => view,
  });
}

function missingCode(): never {
  throw new Error("it is in the application. Open the store with the application's type.");
}
