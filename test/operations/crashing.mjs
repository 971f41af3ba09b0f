// Runs a transfer, and dies once so many of its edits are committed: crashing.mjs SOURCE TARGET ORDER EDITS
import { accounts, transfer } from "../../dist/examples/bank/transfer.js";
import { openStore } from "../../dist/src/index.js";

const [source, target, order, edits] = process.argv.slice(2);
let left = Number(edits);
const banks = [];
for (const dir of [source, target]) {
  const store = await openStore({ type: accounts, dir });
  const replica = await store.replica("teller");
  const update = replica.update.bind(replica);
  replica.update = async (...args) => {
    const [before, after] = [replica.head, await update(...args)];
    if (before !== after && --left === 0) process.kill(process.pid, "SIGKILL");
    return after;
  };
  banks.push({ replica });
}
await transfer(...banks, JSON.parse(order));
