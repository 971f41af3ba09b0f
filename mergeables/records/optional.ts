import { checkType, defineType, type Mergeable, type Part } from "../../src/type/contract.js";
import { isArray, malformed, type State } from "../../src/type/encoding/state.js";
import {
  type Entries,
  type Entry,
  type Incarnations,
  isIncarnations,
  mergeEntry,
} from "../../src/type/incarnations.js";
import { mapSides, revertEntry } from "../../src/type/revert.js";

/** A value of `values`, or `undefined`. It merges as one entry of a map: clearing wins over changes it saw. */
export function optional<V>(values: Mergeable<V>): Mergeable<V | undefined> {
  checkType(values, "The argument of optional()");
  const { child, changedKeys } = values;
  const inner = (state: State): State =>
    state === null ? values.initial : (entryOf(state) as Entry<null>)[2];
  const unwrap = (state: State): Part | undefined => {
    const entry = entryOf(state);
    return entry && { type: values, state: entry[2], incarnations: entry[1] };
  };
  return defineType({
    description: { kind: "optional", values: values.description },
    initial: null,
    read: (state) => (state === null ? undefined : values.read(inner(state))),
    write: (view, previous, stamp) =>
      view === undefined
        ? null
        : [entryOf(previous)?.[1] ?? [stamp], values.write(view, inner(previous), stamp)],
    merge: (...states) => mergeEntry(values, ...(states.map(entryOf) as Entries<null>))?.slice(1) ?? null,
    unwrap,
    revert: (sides, reversal) => revertEntry(mapSides(sides, unwrap), reversal)?.view as V | undefined,
    // A path leads straight through to the value's parts.
    child: child && ((state, key) => (state === null ? undefined : child(inner(state), key))),
    changedKeys:
      changedKeys && ((before, after) => (before && after ? changedKeys(inner(before), inner(after)) : [])),
  });
}

/** The state is `null`, or `[incarnations, state]`. */
function entryOf(state: State): Entry<null> | undefined {
  if (state === null) return undefined;
  if (!isArray(state) || state.length !== 2 || !isIncarnations(state[0])) throw malformed("optional value");
  return [null, state[0] as Incarnations, state[1] as State];
}
