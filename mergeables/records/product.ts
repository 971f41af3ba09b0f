import {
  type Description,
  defineType,
  isPlainObject,
  type Mergeable,
  malformed,
  mergeStates,
  type Part,
  revertPart,
  type State,
  sameState,
  within,
} from "../../src/type/index.js";
import { storedName } from "./named-types.js";

export interface Product<V> {
  readonly description: Description;
  readonly fields: readonly (readonly [key: string | number, type: Mergeable<unknown>])[];
  /** Makes the view from the fields' views, given in the order of `fields`. */
  assemble(views: unknown[]): V;
  /** Throws unless `view` has exactly these fields. */
  check(view: unknown): void;
}

interface Field {
  readonly key: string | number;
  readonly name: string;
  readonly type: Mergeable<unknown>;
}

/** Fixed fields that merge one by one. The state is an object of those that are not in their initial state. */
export function product<V>({ description, fields: declared, assemble, check }: Product<V>): Mergeable<V> {
  const fields: Field[] = declared.map(([key, type]) => ({ key, name: storedName(String(key)), type }));
  const names = new Set(fields.map(({ name }) => name));

  const stateOf = (state: State, { name, type }: Field): State => {
    if (!isPlainObject(state)) throw malformed(description.kind);
    return Object.hasOwn(state, name) ? (state[name] as State) : type.initial;
  };
  const partOf = (state: State, field: Field): Part => ({ type: field.type, state: stateOf(state, field) });

  /** The fields of `kept` that this program does not know are another version's, and stay as they are. */
  const build = (kept: State, make: (field: Field) => State): State => {
    const entries = Object.entries(kept ?? {}).filter(([name]) => !names.has(name));
    for (const field of fields) {
      const state = within(field.key, () => make(field));
      if (!sameState(state, field.type.initial)) entries.push([field.name, state]);
    }
    // Sorted, so that programs which declare the fields in different orders store the same bytes.
    return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
  };

  return defineType({
    builtIn: true,
    description,
    initial: {},
    read: (state) => Object.freeze(assemble(fields.map((field) => field.type.read(stateOf(state, field))))),
    write(view, previous, stamp) {
      check(view);
      const views = view as Record<string | number, unknown>;
      return build(previous, (field) => field.type.write(views[field.key], stateOf(previous, field), stamp));
    },
    merge: (base, ours, theirs) =>
      build(ours, (field) =>
        mergeStates(field.type, stateOf(base, field), stateOf(ours, field), stateOf(theirs, field)),
      ),
    child(state, key) {
      const field = fields.find((other) => other.key === key);
      return field && partOf(state, field);
    },
    diff: (before, after) =>
      fields
        .filter((field) => !sameState(stateOf(before, field), stateOf(after, field)))
        .map((field) => ({ key: field.key, before: partOf(before, field), after: partOf(after, field) })),
    verify(before, after, verifier) {
      if (!isPlainObject(after) || !Object.keys(after).every((name) => names.has(name)))
        throw malformed(description.kind);
      for (const field of fields) verifier.part(field.type, stateOf(before, field), stateOf(after, field));
    },
    revert: (sides, reversal) =>
      assemble(
        fields.map((field) =>
          within(field.key, () => revertPart(sides, reversal, (state) => partOf(state, field))?.view),
        ),
      ),
  });
}
