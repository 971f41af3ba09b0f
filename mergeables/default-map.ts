import { invalidValue, within } from "../src/errors.js";
import { keyedShape, keyOf, mergeKeyed, writeKeyed } from "../src/type/keyed.js";
import { checkType, defineType, type Mergeable, mergeStates } from "../src/type/mergeable.js";
import { type State, sameState } from "../src/type/state.js";
import { Tree } from "../src/type/tree.js";
import { keyedParts } from "./map/type.js";
import { isKey, type MapKey, MapValue, type Row } from "./map/value.js";

/** The rows of a map, with no tags: every entry has always been there. */
const ROWS = keyedShape<Row>("map", (row) => row.length === 3 && isKey(row[0]) && sameState(row[1], []));

/** An immutable map in which every key has a value. Only the entries that were written are listed. */
export class DefaultMapValue<K extends MapKey, V> extends MapValue<K, V> {
  override get(key: K): V {
    return this.has(key) ? (super.get(key) as V) : this.emptyValue;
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
    return sameState(state, values.initial) ? undefined : [key, [], state];
  };
  const parts = keyedParts(ROWS, values);
  return defineType({
    description: { kind: "defaultMap", values: values.description },
    initial: [],
    read(state) {
      const tree = Tree.read(ROWS, state);
      return new DefaultMapValue(values, tree, tree);
    },
    write(view, previous, stamp) {
      if (!(view instanceof DefaultMapValue))
        throw invalidValue("a value of defaultMap(), such as defaultMap(type).empty", view);
      return writeKeyed<Row>(view.tree, previous, (row, before) =>
        rowOf(row[0], () => values.write(view.viewOf(row), stateOf(before), stamp)),
      );
    },
    merge: mergeKeyed(ROWS, (base, ours, theirs) =>
      rowOf(keyOf([base, ours, theirs]), () =>
        mergeStates(values, stateOf(base), stateOf(ours), stateOf(theirs)),
      ),
    ),
    child: (state, key) =>
      parts.child?.(state, key) ?? (isKey(key) ? { type: values, state: values.initial } : undefined),
    changedKeys: parts.changedKeys,
  });
}
