import { describeValue, invalidValue, MrdtError, quote } from "../src/errors.js";
import { checkType, type Mergeable, type Value } from "../src/type/mergeable.js";
import { isPlainObject } from "../src/type/plain.js";
import { escapeKey } from "../src/type/state.js";
import { product } from "./product.js";

/** An object with fixed fields, which merge one by one. */
export function record<F extends Record<string, Mergeable<unknown>>>(
  types: F,
): Mergeable<{ readonly [K in keyof F]: Value<F[K]> }> {
  if (!isPlainObject(types)) {
    throw new MrdtError(
      "INVALID_TYPE",
      `record() takes an object of types, but got ${describeValue(types)}.`,
    );
  }
  const fields = Object.entries(types);
  for (const [name, type] of fields) checkType(type, `The field ${quote(name)}`);
  const names = fields.map(([name]) => name);
  const known = new Set(names);

  return product({
    description: {
      kind: "record",
      fields: Object.fromEntries(fields.map(([name, type]) => [escapeKey(name), type.description])),
    },
    fields,
    assemble: (views) => Object.fromEntries(names.map((name, i) => [name, views[i]])) as never,
    check(view) {
      if (!isPlainObject(view)) throw invalidValue("a record's object", view);
      const refuse = (name: string, reason: string): never => {
        throw new MrdtError("INVALID_VALUE", reason, { path: [name] });
      };
      for (const name of Object.keys(view)) {
        if (!known.has(name))
          refuse(name, `the record has no such field. It has ${names.map(quote).join(", ")}.`);
      }
      for (const name of names) {
        if (!Object.hasOwn(view, name))
          refuse(name, "this field is missing. Keep the others with { ...value }.");
      }
    },
  });
}
