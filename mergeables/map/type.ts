import {
  checkType,
  defineType,
  Incarnations,
  invalidValue,
  isPathKey,
  type Mergeable,
  type Part,
  revertPart,
  type State,
  within,
} from "../../src/type/index.js";
import { frozen, type MapKey, MapValue, ROWS, type Row } from "./value.js";

type StoredRow = readonly [key: MapKey, incarnations: Incarnations, state: State] | undefined;
type StoredRows = [base: StoredRow, ours: StoredRow, theirs: StoredRow];

/**
 * A sorted map whose values merge as `values`. A delete wins over changes to the entry that it saw.
 * To narrow the keys, name both types: `map<string, number>(counter())`.
 */
export function map<K extends MapKey = MapKey, V = unknown>(values: Mergeable<V>): Mergeable<MapValue<K, V>> {
  checkType(values, "The argument of map()");
  const partOf = (row: Row | undefined): Part | undefined =>
    row && { type: values, state: row[2] as State, incarnations: row[1] };
  const child = (state: State, key: unknown): Part | undefined =>
    isPathKey(key) ? partOf(ROWS.read(state).get(key)) : undefined;
  const read = (state: State): MapValue<K, V> => {
    const table = ROWS.read(state);
    return new MapValue(values, table, table);
  };
  return defineType({
    builtIn: true,
    description: { kind: "map", values: values.description },
    initial: [],
    read,
    write(view, previous, stamp) {
      if (!(view instanceof MapValue)) throw invalidValue("a value of map(), such as map(type).empty", view);
      const begun = Incarnations.begin(stamp);
      return view.table.write(previous, (row, before) => {
        const [key, incarnations] = row;
        // Deleting an entry and setting it again starts it anew. Rebuilding the map around it does not.
        const isNew =
          !before || (!incarnations && Incarnations.overlap(view.stored.get(key)?.[1], before[1]));
        const old = isNew ? values.initial : (before[2] as State);
        return [
          key,
          isNew ? begun : before[1],
          within(key, () => values.write(view.viewOf(row), old, stamp)),
        ];
      });
    },
    merge: (...states) =>
      ROWS.merge(...states, (key, ...rows) =>
        within(key, () => Incarnations.merge(values, ...(rows as StoredRows))),
      ),
    child,
    verify(before, after, verifier) {
      const verify = (old: State | undefined, state: State): void => verifier.part(values, old, state);
      const entryOf = (row: Row): [State, State] => [row[1] as State, row[2] as State];
      ROWS.verify(verifier, read, before, after, (row, old) =>
        verifier.entry(verify, old && entryOf(old), entryOf(row)),
      );
    },
    *diff(from, to) {
      for (const { key, before, after } of ROWS.changes(from, to))
        yield { key: frozen(key), before: partOf(before), after: partOf(after) };
    },
    revert(sides, reversal) {
      let view = read(sides.now);
      for (const { key } of ROWS.changes(sides.before, sides.after)) {
        const part = within(key, () => revertPart(sides, reversal, (state) => child(state, key)));
        view = part ? view.set(key as K, part.view as V) : view.delete(key as K);
      }
      return view;
    },
  });
}
