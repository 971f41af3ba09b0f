import {
  checkType,
  defineTable,
  defineType,
  type Incarnations,
  invalidValue,
  isPathKey,
  type Mergeable,
  mergeStates,
  type State,
  sameState,
  sameValue,
  Unwritten,
  within,
} from "../../src/type/index.js";
import { mapSides, revertedParts } from "../../src/type/revert.js";
import { fixedStamp } from "../../src/type/stamp.js";
import { checked, frozen, type MapKey, MapValue, type Row } from "./value.js";

/** Every entry has always been there, so no edit made it. */
const NONE = [] as State as Incarnations;

const ROWS = defineTable<Row>({
  name: "map",
  builtIn: true,
  isRow: (row) => row.length === 3 && isPathKey(row[0]) && sameState(row[1], NONE),
});

/** An immutable map in which every key has a value. Entries in their initial state are not listed. */
export class DefaultMapValue<K extends MapKey, V> extends MapValue<K, V> {
  override get size(): number {
    const blanks = [...this.stored.changesTo(this.table)].filter(
      ({ after }) => after && this.#isBlank(after),
    );
    return this.table.size - blanks.length;
  }

  override has(key: K): boolean {
    const row = this.table.get(checked(key));
    return row !== undefined && !this.#isBlank(row);
  }

  override get(key: K): V {
    return super.has(key) ? (super.get(key) as V) : this.valueType.empty;
  }

  override *range(from?: MapKey, to?: MapKey): IterableIterator<[K, V]> {
    for (const entry of super.range(from, to)) if (this.has(entry[0])) yield entry;
  }

  override *keys(): IterableIterator<K> {
    for (const key of super.keys()) if (this.has(key)) yield key;
  }

  override *values(): IterableIterator<V> {
    for (const [, value] of this.range()) yield value;
  }

  /** Whether a commit will drop the row. */
  #isBlank([key, , value]: Row): boolean {
    if (!(value instanceof Unwritten)) return false;
    const { valueType: type } = this;
    const before = this.stored.get(key);
    return sameState(
      type.write(value.view, before ? (before[2] as State) : type.initial, fixedStamp(0)),
      type.initial,
    );
  }
}

/**
 * A map whose entries all start as the empty value of `values`. None is ever created or deleted, so all
 * changes merge as `values`: `delete` resets an entry, and keeps what was done to it concurrently.
 */
export function defaultMap<K extends MapKey = MapKey, V = unknown>(
  values: Mergeable<V>,
): Mergeable<DefaultMapValue<K, V>> {
  checkType(values, "The argument of defaultMap()");
  const stateOf = (row: Row | undefined): State => (row ? (row[2] as State) : values.initial);
  const rowOf = (key: MapKey, make: () => State): Row | undefined => {
    const state = within(key, make);
    return sameState(state, values.initial) ? undefined : [key, NONE, state];
  };
  const self: Mergeable<DefaultMapValue<K, V>> = defineType({
    builtIn: true,
    description: { kind: "defaultMap", values: values.description },
    initial: [],
    read(state) {
      const table = ROWS.read(state);
      return new DefaultMapValue(values, table, table);
    },
    write(view, previous, stamp) {
      if (!(view instanceof DefaultMapValue))
        throw invalidValue("a value of defaultMap(), such as defaultMap(type).empty", view);
      return view.table.write(previous, (row, before) => {
        const written = rowOf(row[0], () => values.write(view.viewOf(row), stateOf(before), stamp));
        // An entry that is listed in a restored value stays listed, even if it is empty.
        return written ?? (row[2] instanceof Unwritten || view.valueType !== values ? undefined : row);
      });
    },
    merge: (...states) =>
      ROWS.merge(...states, (key, base, ours, theirs) =>
        rowOf(key, () => mergeStates(values, stateOf(base), stateOf(ours), stateOf(theirs))),
      ),
    child: (state, key) =>
      isPathKey(key) ? { type: values, state: stateOf(ROWS.read(state).get(key)) } : undefined,
    verify: (before, after, verifier) =>
      ROWS.verify(verifier, self, before, after, (row, old) =>
        verifier.part(values, stateOf(old), stateOf(row)),
      ),
    *diff(from, to) {
      for (const change of ROWS.changes(from, to)) {
        const [before, after] = [change.before, change.after].map((row) => ({
          type: values,
          state: stateOf(row),
        }));
        const key = frozen(change.key as MapKey);
        // An entry that was written is listed even if it holds the empty value.
        if (
          (change.before && change.after) ||
          !sameValue(values, stateOf(change.before), stateOf(change.after))
        )
          yield { key, before, after };
        else yield change.after ? { key, after } : { key, before };
      }
    },
    revert(sides, reversal) {
      const { before, now } = mapSides(sides, (state) => ROWS.read(state));
      const isEmpty = (state: State): boolean => sameValue(values, state, values.initial);
      let table = now;
      for (const [key, part] of revertedParts(self, sides, reversal)) {
        // An entry that ends up empty is listed only if it was before.
        const old = before.get(key);
        const isAsBefore =
          isEmpty(stateOf(old)) && isEmpty(values.write(part?.view, values.initial, reversal.stamp));
        table = table.alter(key, (): Row | undefined =>
          isAsBefore ? old : [key, NONE, new Unwritten(part?.view)],
        );
      }
      return new DefaultMapValue(values, table, now);
    },
  });
  return self;
}
