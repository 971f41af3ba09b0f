import { invalidValue } from "../../src/errors.js";
import { type Mergeable, mergeStates, type Value } from "../../src/type/contract.js";
import { defineType } from "../../src/type/define.js";
import { isEmpty } from "../../src/type/diff.js";
import { escapeKey, isArray, malformed, type State, sameState } from "../../src/type/encoding/state.js";
import { mapSides, revertView } from "../../src/type/revert.js";
import { fixedStamp } from "../../src/type/stamp.js";
import { map } from "../map/type.js";
import type { MapKey } from "../map/value.js";
import { namedTypes } from "../records/named-types.js";
import { record } from "../records/record.js";
import { checkOwners, INDEX, reindex } from "./ownership.js";
import { EntitiesValue, type Tables } from "./value.js";

/** The index follows from the tables. */
type Stored = readonly [tables: State, index: State];

/**
 * Tables of entities, each a map. `owners` names, for a table, the tables whose entities own its own.
 * Deleting an entity deletes all that it owns, also what was added concurrently.
 */
export function entities<F extends Record<string, Mergeable<unknown>>>(
  types: F,
  owners: { readonly [N in keyof F]?: readonly (keyof NoInfer<F> & string)[] } = {},
): Mergeable<EntitiesValue<{ [N in keyof F]: Value<F[N]> }>> {
  type View = EntitiesValue<{ [N in keyof F]: Value<F[N]> }>;
  const { fields, descriptions } = namedTypes(types, "entities()", "table");
  const ownership = checkOwners(
    fields.map(([name]) => name),
    owners,
  );
  const maps: Mergeable<Tables> = record(Object.fromEntries(fields.map(([name, type]) => [name, map(type)])));
  const owned = [...ownership].filter(([, list]) => list.length > 0);

  const read = (state: State): View => {
    const [tables, index] = open(state);
    return new EntitiesValue(ownership, maps.read(tables), INDEX.read(index));
  };

  /** The entities that came or went. */
  function* turnover(before: State, after: State): Generator<[table: string, key: MapKey, exists: boolean]> {
    const [olds, news] = [maps.read(before), maps.read(after)];
    for (const [table, entries] of Object.entries(news)) {
      for (const change of (olds[table] as Tables[string]).table.changesTo(entries.table))
        if (!change.before || !change.after) yield [table, change.key as MapKey, !change.before];
    }
  }

  const withTables = (previous: State, tables: State): State => {
    const [before, stored] = open(previous);
    let index = INDEX.read(stored);
    for (const change of turnover(before, tables)) index = reindex(index, ownership, ...change);
    return [tables, index.btree.toState()];
  };

  const write = (view: View, previous: State, stamp: string): State =>
    withTables(previous, maps.write(view.tables, open(previous)[0], stamp));

  /** Refuses orphans, and an index that does not follow from the tables. */
  const verifyOwners = (before: State, after: State): void => {
    const view = read(after);
    let index = INDEX.read(open(before)[1]);
    for (const [table, key, exists] of turnover(open(before)[0], open(after)[0])) {
      if (exists ? view.missingOwner(table, key) : view.ownsAny(table, key))
        throw malformed("table of entities");
      index = reindex(index, ownership, table, key, exists);
    }
    if (!isEmpty(index.changesTo(INDEX.read(open(after)[1])))) throw malformed("index of owners");
  };

  return defineType({
    builtIn: true,
    description: {
      kind: "entities",
      fields: descriptions,
      owners: Object.fromEntries(owned.map(([table, list]) => [escapeKey(table), list])),
    },
    initial: [{}, []],
    read,
    write(view, previous, stamp) {
      const fits =
        view instanceof EntitiesValue &&
        [...ownership].every(([table, list]) => sameState(view.owners.get(table), list));
      if (!fits) throw invalidValue("a value of this entities() type, such as its empty", view);
      return write(view, previous, stamp);
    },
    merge(base, ours, theirs) {
      const tables = mergeStates(maps, open(base)[0], open(ours)[0], open(theirs)[0]);
      const merged = withTables(ours, tables);
      // Our side had no orphans, so any there are now come of what their side added or deleted.
      let view = read(merged);
      for (const [table, key, exists] of turnover(open(ours)[0], tables)) {
        if (!exists) view = view.withoutOwnedBy(table, key);
        else if (view.missingOwner(table, key)) view = view.delete(table, key);
      }
      // Deletions store no stamp.
      return write(view, merged, fixedStamp(0));
    },
    revert(sides, reversal) {
      const states = mapSides(sides, (state) => open(state)[0]);
      const present = maps.read(states.now);
      for (let tables = revertView(maps, states, reversal); ; ) {
        const written = maps.write(tables, states.now, reversal.stamp);
        const changes = [...turnover(states.now, written)];
        let view = read(withTables(sides.now, written));
        // An entity stays while it owns what others have added, and none returns to an owner that is gone.
        const needed = changes.filter(
          ([table, key, exists]) => !exists && view.withoutOwnedBy(table, key) !== view,
        );
        for (const [table, key] of needed)
          tables = {
            ...tables,
            [table]: (tables[table] as Tables[string]).set(key, present[table]?.get(key)),
          };
        if (needed.length > 0) continue;
        for (const [table, key, exists] of changes)
          if (exists && view.missingOwner(table, key)) view = view.delete(table, key);
        return view;
      }
    },
    verify(before, after, verifier) {
      verifier.part(maps, open(before)[0], open(after)[0]);
      INDEX.verify(verifier, INDEX, open(before)[1], open(after)[1], () => {});
      verifier.across(ownership, before, after, () => verifyOwners(before, after));
    },
    child: (state, key) => maps.child?.(open(state)[0], key),
    diff: (before, after) => maps.diff?.(open(before)[0], open(after)[0]) ?? [],
  });
}

function open(state: State): Stored {
  if (!isArray(state) || state.length !== 2) throw malformed("table of entities");
  return state as Stored;
}
