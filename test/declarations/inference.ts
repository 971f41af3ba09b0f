// Compiled by .ci/install-check against the installed package. It fails to compile if inference is wrong.
import {
  counter,
  map,
  mergeable,
  openStore,
  queue,
  record,
  register,
  set,
  text,
  tuple,
  type Value,
} from "mrdt";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
const is =
  <Expected>() =>
  <Actual>(_value: Actual, ..._proof: Same<Actual, Expected> extends true ? [] : [never]) => {};

const Board = record({
  title: register(""),
  spot: tuple(counter(), register(false)),
  notes: text(),
  jobs: queue<string>(),
  tags: set<number>(),
  stock: map(record({ count: counter() })),
  byName: map<string, number>(counter()),
  best: mergeable({ name: "best", empty: 0, merge: (_base, ours, theirs) => Math.max(ours, theirs) }),
});

const replica = await (await openStore({ type: Board })).replica("a");
const board: Value<typeof Board> = replica.value;

is<string>()(board.title);
is<readonly [number, boolean]>()(board.spot);
is<string | undefined>()(board.jobs.pop()[0]);
is<number[]>()([...board.tags]);
is<number | undefined>()(board.stock.get(["a", 1])?.count);
is<string[]>()([...board.byName.keys()]);
is<number>()(board.best);

await replica.update((b) => ({ ...b, spot: [1, true], notes: b.notes.insert(0, "x") }));
// @ts-expect-error A counter is a number.
await replica.update((b) => ({ ...b, spot: ["1", true] }));
// @ts-expect-error Text is not a string.
await replica.update((b) => ({ ...b, notes: "x" }));
// @ts-expect-error The queue holds strings.
board.jobs.push(1);
