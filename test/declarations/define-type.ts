import { map, type Value } from "mrdt";
import { defineTable, defineType, Incarnations, type State } from "mrdt/type";

const longest = defineType({
  description: { kind: "acme/longest" },
  initial: "",
  read: (state) => String(state),
  write: (view) => String(view),
  merge: (_base, ours, theirs) => (String(ours).length >= String(theirs).length ? ours : theirs),
});
export const Titles = map(longest);
export const title: string | undefined = Titles.empty.get("a");
// @ts-expect-error The view is what read gives.
export const wrong: Value<typeof longest> = 1;

type Row = readonly [key: string, incarnations: Incarnations, state: State];
export const ROWS = defineTable<Row>({ name: "entries", isRow: (row) => Incarnations.is(row[1]) });
export const merge = (base: State, ours: State, theirs: State): State =>
  ROWS.merge(base, ours, theirs, (_key, ...rows) => Incarnations.merge(longest, ...rows));

// @ts-expect-error Incarnations cannot be made by hand.
export const forged: Incarnations = ["stamp"];
// @ts-expect-error A date goes in a cell.
export const date: State = new Date();
// @ts-expect-error The B-tree is the engine's.
export const btree = ROWS.read([]).btree;
// @ts-expect-error So is the mark of a built-in type.
export const mark = longest.builtIn;
