import { invalidValue, isPlainObject, type Mergeable, MrdtError, type Value } from "../../src/type/index.js";
import { namedTypes } from "./named-types.js";
import { product } from "./product.js";

/** An object with fixed fields, which merge one by one. */
export function record<F extends Record<string, Mergeable<unknown>>>(
  types: F,
): Mergeable<{ readonly [K in keyof F]: Value<F[K]> }> {
  const { fields, descriptions } = namedTypes(types, "record()", "field");
  const names = fields.map(([name]) => name);
  const known = new Set(names);

  return product({
    description: { kind: "record", fields: descriptions },
    fields,
    assemble: (views) => Object.fromEntries(names.map((name, i) => [name, views[i]])) as never,
    check(view) {
      if (!isPlainObject(view)) throw invalidValue("a record's object", view);
      const refuse = (name: string, reason: string): never => {
        throw new MrdtError("INVALID_VALUE", reason, { path: [name] });
      };
      for (const name of Object.keys(view)) {
        if (!known.has(name))
          refuse(
            name,
            `the record has no such field. It has ${names.map((one) => JSON.stringify(one)).join(", ")}.`,
          );
      }
      for (const name of names) {
        if (!Object.hasOwn(view, name))
          refuse(name, "this field is missing. Keep the others with { ...value }.");
      }
    },
  });
}
