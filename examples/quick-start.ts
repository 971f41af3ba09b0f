import { counter, map, openStore, record, register, text } from "mrdt";

const Board = record({
  title: register(""),
  votes: counter(),
  notes: text(),
  stock: map(counter()),
});

// With a path as its argument this makes a Git repository. Without one, the store is in memory.
const store = await openStore({ type: Board, dir: process.argv[2] });
const alice = await store.replica("alice");
const bob = store.replicas().includes("bob") ? await store.replica("bob") : await alice.fork("bob");

await alice.update((b) => ({ ...b, title: "Lunch", votes: b.votes + 1 }), { message: "Vote" });
await bob.update((b) => ({
  ...b,
  votes: b.votes + 1,
  notes: b.notes.insert(0, "Bring forks. "),
  stock: b.stock.update("apples", (n) => n + 3),
}));
await alice.sync(bob);

console.log(alice.value); // both votes, Alice's title, and Bob's notes and apples
console.log(alice.compare(bob)); // equal
await store.close();
