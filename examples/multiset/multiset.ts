import { counter } from "mrdt";
import {
  defineTable,
  defineType,
  invalidValue,
  isPlainObject,
  type Part,
  type State,
  type Table,
} from "mrdt/type";

type Row = readonly [item: string, count: number];

const ROWS = defineTable<Row>({
  name: "multiset",
  isRow: ([item, count]) => typeof item === "string" && Number.isSafeInteger(count) && Number(count) > 0,
});

const countOf = (row: Row | undefined): number => row?.[1] ?? 0;
const rowOf = (item: string, count: number): Row | undefined =>
  count <= 0 ? undefined : [item, Math.min(count, Number.MAX_SAFE_INTEGER)];

/** Strings, each with how often it occurs. It is immutable, and loads only the rows that are read. */
export class Multiset {
  constructor(readonly table: Table<Row>) {}

  count(item: string): number {
    return countOf(this.table.get(item));
  }

  /** A negative `count` removes. */
  add(item: string, count = 1): Multiset {
    if (!Number.isInteger(count)) throw invalidValue("a whole number", count);
    return new Multiset(this.table.alter(item, (row) => rowOf(item, countOf(row) + count)));
  }

  toJSON(): Record<string, number> {
    return Object.fromEntries(this.table.rows());
  }
}

const read = (state: State): Multiset => new Multiset(ROWS.read(state));

/** Paths and diffs show each count as a counter, whose state is its number. */
const COUNTER = counter();
const partOf = (row: Row | undefined): Part => ({ type: COUNTER, state: countOf(row) });

export const multiset = defineType({
  description: { kind: "example/multiset" },
  initial: [],
  read,
  write(view, previous) {
    if (view instanceof Multiset) return view.table.write(previous);
    // Taking what toJSON gives lets the command line import a multiset.
    if (!isPlainObject(view)) throw invalidValue("a Multiset, or an object of counts", view);
    const built = Object.entries(view).reduce(
      (all, [item, count]) => all.add(item, count as number),
      read([]),
    );
    return built.table.write(previous);
  },
  merge: (...states) =>
    ROWS.merge(...states, (item, base, ours, theirs) =>
      rowOf(item, countOf(ours) + (countOf(theirs) - countOf(base))),
    ),
  child: (state, key) => (typeof key === "string" ? partOf(ROWS.read(state).get(key)) : undefined),
  *diff(from, to) {
    for (const { key, before, after } of ROWS.changes(from, to))
      yield { key, before: partOf(before), after: partOf(after) };
  },
  revert(sides) {
    let view = read(sides.now);
    for (const { key, before, after } of ROWS.changes(sides.before, sides.after))
      view = view.add(key, countOf(before) - countOf(after));
    return view;
  },
});
