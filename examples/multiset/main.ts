import { openStore, record } from "mrdt";
import { multiset } from "./multiset.js";

const store = await openStore({ type: record({ words: multiset }) });
const alice = await store.replica("alice");
await alice.update(({ words }) => ({ words: words.add("tea", 2) }));
const bob = await alice.fork("bob");

await alice.update(({ words }) => ({ words: words.add("tea").add("milk") }));
await bob.update(({ words }) => ({ words: words.add("tea") }));
await alice.sync(bob);
console.log(JSON.stringify(bob.value.words)); // => {"milk":1,"tea":4}

const [change] = store.diff("alice~1", "alice");
console.log(change?.path, change?.kind); // => [ 'words', 'tea' ] count

await alice.undo();
console.log(store.at("alice", ["words", "tea"])); // => 3
await store.close();
