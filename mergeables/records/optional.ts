import { replacement } from "../../src/type/diff.js";
import {
  checkType,
  defineType,
  Incarnations,
  type Mergeable,
  malformed,
  type Part,
  revertPart,
  type State,
} from "../../src/type/index.js";

type Entry = readonly [key: null, incarnations: Incarnations, state: State];

/** A value of `values`, or `undefined`. It merges as one entry of a map: clearing wins over changes it saw. */
export function optional<V>(values: Mergeable<V>): Mergeable<V | undefined> {
  checkType(values, "The argument of optional()");
  const { child, rope } = values;
  const inner = (state: State): State => (state === null ? values.initial : (entryOf(state) as Entry)[2]);
  const read = (state: State): V | undefined => (state === null ? undefined : values.read(inner(state)));
  const partOf = (state: State): Part | undefined => {
    const entry = entryOf(state);
    return entry && { type: values, state: entry[2], incarnations: entry[1] };
  };
  return defineType({
    builtIn: true,
    description: { kind: "optional", values: values.description },
    initial: null,
    read,
    write: (view, previous, stamp) =>
      view === undefined
        ? null
        : [entryOf(previous)?.[1] ?? Incarnations.begin(stamp), values.write(view, inner(previous), stamp)],
    merge: (base, ours, theirs) =>
      Incarnations.merge(values, entryOf(base), entryOf(ours), entryOf(theirs))?.slice(1) ?? null,
    // A path leads straight through to the value's parts.
    child: child && ((state, key) => (state === null ? undefined : child(inner(state), key))),
    rope: rope && ((state) => (state === null ? undefined : rope(inner(state)))),
    diff(from, to) {
      const parts = [{ before: partOf(from), after: partOf(to) }];
      if (from !== null && to !== null) return parts;
      return [
        {
          parts,
          get detail() {
            return replacement(read(from), read(to));
          },
        },
      ];
    },
    verify(before, after, verifier) {
      const [old, entry] = [entryOf(before), entryOf(after)];
      const verify = (from: State | undefined, to: State): void => verifier.part(values, from, to);
      if (entry) verifier.entry(verify, old && [old[1], old[2]], [entry[1], entry[2]]);
    },
    revert: (sides, reversal) => revertPart(sides, reversal, partOf)?.view as V | undefined,
  });
}

/** The state is `null`, or `[incarnations, state]`. */
function entryOf(state: State): Entry | undefined {
  if (state === null) return undefined;
  if (!Array.isArray(state) || state.length !== 2 || !Incarnations.is(state[0]))
    throw malformed("optional value");
  return [null, state[0], state[1]];
}
