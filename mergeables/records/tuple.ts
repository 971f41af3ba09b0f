import { checkType, invalidValue, type Mergeable, type Value } from "../../src/type/index.js";
import { product } from "./product.js";

/** An array of fixed length, whose items merge one by one. */
export function tuple<T extends readonly Mergeable<unknown>[]>(
  ...types: T
): Mergeable<{ readonly [K in keyof T]: Value<T[K]> }> {
  for (const [i, type] of types.entries()) checkType(type, `Item ${i} of a tuple`);
  return product({
    description: { kind: "tuple", items: types.map((type) => type.description) },
    fields: [...types.entries()],
    assemble: (views) => views as never,
    check(view) {
      if (!Array.isArray(view) || view.length !== types.length)
        throw invalidValue(`an array of ${types.length}`, view);
    },
  });
}
