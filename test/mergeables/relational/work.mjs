import { Session } from "node:inspector/promises";

/*
 * Prints how many blocks of the package's code run in one derived merge, at two sizes. V8 counts them, and only
 * in code that is loaded after it starts to, so this is a process of its own.
 */

const session = new Session();
session.connect();
await session.post("Profiler.enable");
await session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
const { relational } = await import("../../../dist/mergeables/relational/type.js");
const { binaryTree } = await import("../../../dist/mergeables/relational/binary-tree.js");

async function blocksSinceLastAsked() {
  const { result } = await session.post("Profiler.takePreciseCoverage");
  return result
    .filter(({ url }) => url.includes("/dist/"))
    .flatMap(({ functions }) => functions.flatMap(({ ranges }) => ranges))
    .reduce((sum, { count }) => sum + count, 0);
}

const Sequence = relational({
  name: "sequence",
  empty: [],
  relations: { items: { sequence: (items) => items } },
  build: ({ items }) => items,
});

const shuffled = (items, step) => items.map((_, i) => items[(i * step) % items.length]);
/** Removes a tenth of the items, and inserts as many. */
const edited = (items, phase) =>
  items.flatMap((item, i) => (i % 10 === phase ? [] : i % 10 === 5 ? [item, -item - phase / 10] : [item]));
const vine = (items) => items.reduceRight((right, value) => ({ value, left: null, right }), null);

const CASES = {
  edits: [Sequence, (items) => [items, edited(items, 1), edited(items, 2)]],
  shuffles: [Sequence, (items) => [items, shuffled(items, 611), shuffled(items, 397)]],
  duplicates: [
    Sequence,
    (items) => [items, edited(items, 1), edited(items, 2)].map((list) => list.map((n) => n % 3)),
  ],
  tree: [binaryTree(), (items) => [items, edited(items, 1), shuffled(items, 397)].map(vine)],
};

const work = {};
for (const [name, [type, make]] of Object.entries(CASES)) {
  work[name] = [];
  for (const length of [1250, 5000]) {
    const [first, ...sides] = make(Array.from({ length }, (_, i) => i));
    const base = type.write(first, type.initial, "00000000001-aaaaaaaa");
    const states = sides.map((view, i) => type.write(view, base, `0000000000${i + 2}-aaaaaaaa`));
    await blocksSinceLastAsked();
    type.merge(base, ...states);
    work[name].push(await blocksSinceLastAsked());
  }
}
console.log(JSON.stringify(work));
