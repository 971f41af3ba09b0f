import { array, openStore, quantity, record, register, type Value } from "mrdt";

// A plain array of plain objects. If two people change the amount of one item, the list gets the larger.
const Groceries = array(record({ name: register(""), amount: quantity() }));
type Groceries = Value<typeof Groceries>;

const more = (items: Groceries, name: string, extra: number): Groceries =>
  items.map((item) => (item.name === name ? { ...item, amount: item.amount + extra } : item));

const show = (items: Groceries): string => items.map(({ name, amount }) => `${amount} ${name}`).join(", ");

const store = await openStore({ type: Groceries });
const alice = await store.replica("alice");
await alice.update(() => [
  { name: "milk", amount: 1 },
  { name: "eggs", amount: 12 },
]);
const bob = await alice.fork("bob");

await alice.update((items) => more(items, "eggs", 1));
await bob.update((items) => [
  ...more(items, "eggs", 6).filter(({ name }) => name !== "milk"),
  { name: "candy", amount: 1 },
]);
console.log(`Alice: ${show(alice.value)}`);
console.log(`Bob: ${show(bob.value)}`);

await alice.sync(bob);
console.log(`Both: ${show(alice.value)}`);
await store.close();
