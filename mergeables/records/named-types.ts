import { describeValue, MrdtError, quote } from "../../src/errors.js";
import { checkType, type Mergeable } from "../../src/type/contract.js";
import { isPlainObject } from "../../src/type/encoding/plain.js";
import { escapeKey, type StateObject } from "../../src/type/encoding/state.js";

export interface NamedTypes {
  readonly fields: readonly (readonly [name: string, type: Mergeable<unknown>])[];
  /** For the `fields` of a description. */
  readonly descriptions: StateObject;
}

/** Checks the object of types that `call` was given. `noun` is what it calls each one. */
export function namedTypes(types: unknown, call: string, noun: string): NamedTypes {
  if (!isPlainObject(types))
    throw new MrdtError("INVALID_TYPE", `${call} takes an object of types, but got ${describeValue(types)}.`);
  const fields = Object.entries(types).map(([name, type]) => {
    checkType(type, `The ${noun} ${quote(name)}`);
    return [name, type] as const;
  });
  return {
    fields,
    descriptions: Object.fromEntries(fields.map(([name, type]) => [escapeKey(name), type.description])),
  };
}
