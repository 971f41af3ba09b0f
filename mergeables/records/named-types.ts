import {
  checkType,
  describeValue,
  isPlainObject,
  type Mergeable,
  MrdtError,
  type State,
} from "../../src/type/index.js";

export interface NamedTypes {
  readonly fields: readonly (readonly [name: string, type: Mergeable<unknown>])[];
  /** For the `fields` of a description. */
  readonly descriptions: Readonly<Record<string, State>>;
}

/** Checks the object of types that `call` was given. `noun` is what it calls each one. */
export function namedTypes(types: unknown, call: string, noun: string): NamedTypes {
  if (!isPlainObject(types))
    throw new MrdtError("INVALID_TYPE", `${call} takes an object of types, but got ${describeValue(types)}.`);
  const fields = Object.entries(types).map(([name, type]) => {
    checkType(type, `The ${noun} ${JSON.stringify(name)}`);
    return [name, type] as const;
  });
  return {
    fields,
    descriptions: Object.fromEntries(fields.map(([name, type]) => [storedName(name), type.description])),
  };
}

/** Keys that start with one `$` are the format's, so a name that starts with `$` gets another. */
export function storedName(name: string): string {
  return name.startsWith("$") ? `$${name}` : name;
}
