import { counter, defineOperations, map } from "mrdt";
import type { InvariantOptions } from "mrdt/testing";

const shop = defineOperations({
  type: map<string, number>(counter()),
  operations: {
    restock: (stock, item: string) => stock.update(item, (count) => count + 1),
    checkout(stock, { item, quantity }: { item: string; quantity: number }) {
      if ((stock.get(item) ?? 0) < quantity) throw new Error("Out of stock.");
      return stock.update(item, (count) => count - quantity);
    },
  },
});

export default {
  operations: shop,
  start: (stock) => stock.set("tea", 2).set("jam", 1),
  inputs: {
    restock: ["tea"],
    checkout: [
      { item: "tea", quantity: 1 },
      { item: "tea", quantity: 2 },
      { item: "jam", quantity: 1 },
    ],
  },
  invariants: { "no negative stock": (stock) => [...stock.values()].every((count) => count >= 0) },
} satisfies InvariantOptions<typeof shop>;
