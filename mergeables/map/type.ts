import { invalidValue, within } from "../../src/errors.js";
import { BTree } from "../../src/type/btree/btree.js";
import { changedRows, find, keyOf, mergeKeyed, writeKeyed } from "../../src/type/btree/keyed.js";
import type { RowCodec } from "../../src/type/btree/node.js";
import { checkType, defineType, type Mergeable } from "../../src/type/contract.js";
import { shareDot } from "../../src/type/dots.js";
import type { State } from "../../src/type/encoding/state.js";
import { dotsOf, type Entries, mergeEntry } from "../../src/type/incarnations.js";
import { isKey } from "../../src/type/path.js";
import { revertedParts } from "../../src/type/revert.js";
import { frozen, type MapKey, MapValue, ROWS, type Row } from "./value.js";

/**
 * A sorted map whose values merge as `values`. A delete wins over changes to the entry that it saw.
 * To narrow the keys, name both types: `map<string, number>(counter())`.
 */
export function map<K extends MapKey = MapKey, V = unknown>(values: Mergeable<V>): Mergeable<MapValue<K, V>> {
  checkType(values, "The argument of map()");
  const self: Mergeable<MapValue<K, V>> = defineType({
    description: { kind: "map", values: values.description },
    initial: [],
    read(state) {
      const tree = BTree.read(ROWS, state);
      return new MapValue(values, tree, tree);
    },
    write(view, previous, stamp) {
      if (!(view instanceof MapValue)) throw invalidValue("a value of map(), such as map(type).empty", view);
      const newLife = [stamp];
      return writeKeyed<Row>(view.tree, previous, (row, before) => {
        const [key, incarnations] = row;
        // Deleting an entry and setting it again starts it anew. Rebuilding the map around it does not.
        const isNew =
          !before ||
          (incarnations.length === 0 && shareDot(dotsOf(find(view.stored, key)?.[1]), dotsOf(before[1])));
        const old = isNew ? values.initial : (before[2] as State);
        return [
          key,
          isNew ? newLife : before[1],
          within(key, () => values.write(view.viewOf(row), old, stamp)),
        ];
      });
    },
    merge: mergeKeyed(ROWS, (...rows) =>
      within(keyOf(rows), () => mergeEntry(values, ...(rows as Entries<MapKey>))),
    ),
    ...keyedParts(ROWS, values),
    revert(sides, reversal) {
      let view = self.read(sides.now);
      for (const [key, part] of revertedParts(self, sides, reversal))
        view = part ? view.set(key as K, part.view as V) : view.delete(key as K);
      return view;
    },
  });
  return self;
}

/** @internal The entries of a map, as the parts that paths lead to. */
export function keyedParts(
  codec: RowCodec<Row>,
  values: Mergeable<unknown>,
): Pick<Mergeable<unknown>, "child" | "changedKeys"> {
  return {
    child(state, key) {
      const row = isKey(key) ? find(BTree.read(codec, state), key) : undefined;
      return row && { type: values, state: row[2] as State, incarnations: row[1] };
    },
    *changedKeys(before, after) {
      for (const { key } of changedRows(BTree.read(codec, before), BTree.read(codec, after)))
        yield frozen(key as MapKey);
    },
  };
}
