// Compiled by .ci/install-check against the installed package. It fails to compile if inference is wrong.
import {
  array,
  canvas,
  claim,
  counter,
  defaultMap,
  entities,
  flag,
  graph,
  type Json,
  json,
  list,
  map,
  mergeable,
  multiValue,
  openStore,
  optional,
  priorityQueue,
  quantity,
  queue,
  record,
  register,
  set,
  sortedSet,
  text,
  tree,
  tuple,
  union,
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

const Catalogue = record({
  steps: list(record({ done: flag() })),
  anything: json(),
  settings: json({ theme: "light", recent: [] as string[] }),
  amounts: array(quantity()),
  words: array<string>(),
  heap: priorityQueue<string>(),
  ranks: sortedSet<number>(),
  roads: graph({ edges: counter() }),
  links: graph<string>(),
  outline: tree(text()),
  picture: canvas({ width: 8, height: 8 }),
  titles: multiValue<string>(),
  budget: optional(counter()),
  shape: union({ dot: counter(), label: register("") }),
  cart: defaultMap(counter()),
  seat: claim<string>(),
  shop: entities(
    { customers: register(""), orders: record({ total: counter() }) },
    { orders: ["customers"] },
  ),
});
const all = Catalogue.empty;

is<boolean | undefined>()(all.steps.move(0, 1).get(0)?.done);
is<Json>()(all.anything);
is<string[]>()(all.settings.recent);
is<readonly number[]>()(all.amounts);
is<readonly string[]>()(all.words);
is<string | undefined>()(all.heap.pop()[1].push("job", 1).peek());
is<number | undefined>()(all.ranks.add(1).at(0));
is<number | undefined>()(all.roads.edges.get(["a", "b"]));
is<string[]>()(all.links.addVertex("a").successors("a"));
is<number | undefined>()(all.outline.get("a")?.length);
is<string>()(all.picture.line(0, 0, 7, 7, "#000000").get(0, 0));
is<readonly string[]>()(all.titles);
is<number | undefined>()(all.budget);
if (all.shape.kind === "label") is<string>()(all.shape.value);
is<number>()(all.cart.set("tea", 1).get("milk"));
is<string | undefined>()(all.seat.setIfEmpty("me").value);
is<number | undefined>()(all.shop.get("orders").get(["a", 1])?.total);

// @ts-expect-error The shop has no such table.
all.shop.get("products");
// @ts-expect-error An owner is one of the tables.
entities({ orders: counter() }, { orders: ["customers"] });
// @ts-expect-error A label is a string.
export const shape: typeof all.shape = { kind: "label", value: 1 };
// @ts-expect-error A priority is a number unless the type says otherwise.
all.heap.push("job", "high");
