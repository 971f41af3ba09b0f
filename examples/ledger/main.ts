import { openStore } from "mrdt";
import { balances, type Ledger, LedgerType, mine, receive, submit } from "./ledger.js";

function report(title: string, { chain, pool }: Ledger): void {
  const [miners, waiting] = [chain.map(({ miner }) => miner), pool.map(({ id }) => id)];
  console.log(`${title}: blocks by [${miners.join(", ")}], pool [${waiting.join(", ")}]`);
}

const store = await openStore({ type: LedgerType });
const north = await store.replica("north");
await north.update((ledger) => mine(ledger, "north"));
const south = await north.fork("south");

// Apart, north confirms a payment in one block, while south mines two.
await north.update((ledger) => submit(ledger, { id: "rent", from: "north", to: "south", amount: 10 }));
await north.update((ledger) => mine(ledger, "north"));
await south.update((ledger) => mine(mine(ledger, "south"), "south"));
report("north alone", north.value);

await receive(store, north, south);
report("the longer chain wins", north.value);

await north.update((ledger) => mine(ledger, "north"));
report("the orphan is confirmed again", north.value);

const forger = await north.fork("forger");
await forger.update(({ chain, pool }) => ({
  chain: chain.map((block) => ({ ...block, miner: "forger" })),
  pool,
}));
console.log(`the forger's chain is ${(await receive(store, north, forger)) ? "accepted" : "rejected"}`);

console.log(balances(north.value.chain));
await store.close();
