import { openStore } from "mrdt";
import { bank } from "./bank.js";

// One call by a teller with a store of its own. Usage: teller.js DIR NAME HUB deposit|withdraw AMOUNT

const [dir, name, hub, operation, amount] = process.argv.slice(2);
if (!dir || !name || !hub || (operation !== "deposit" && operation !== "withdraw"))
  throw new Error("Usage: teller.js DIR NAME HUB deposit|withdraw AMOUNT");

const store = await openStore({ type: bank.type, dir });
const replica = await store.replica(name);
try {
  await bank.on(replica, hub)[operation](Number(amount));
  console.log(`${operation} ${amount}: done, and the balance here is ${replica.value}`);
} catch (error) {
  console.log(`${operation} ${amount}: not done. ${error instanceof Error ? error.message : error}`);
} finally {
  await store.close();
}
