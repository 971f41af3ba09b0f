import { defineOperations, map, record, register, set } from "mrdt";
import type { InvariantOptions } from "mrdt/testing";

const auction = defineOperations({
  type: record({ bids: map<number, number>(register(0)), wallet: set<number>() }),
  operations: {
    // Two edits, so that only the order of delivery keeps the reference whole.
    bid: (db, { id, amount }: { id: number; amount: number }) => ({ ...db, bids: db.bids.set(id, amount) }),
    addToWallet(db, id: number) {
      if (!db.bids.has(id)) throw new Error("There is no such bid.");
      return { ...db, wallet: db.wallet.add(id) };
    },
  },
});

export default {
  operations: auction,
  inputs: {
    bid: [
      { id: 1, amount: 20 },
      { id: 2, amount: 30 },
    ],
    addToWallet: [1, 2],
  },
  invariants: { "the wallet's bids exist": ({ wallet, bids }) => [...wallet].every((id) => bids.has(id)) },
} satisfies InvariantOptions<typeof auction>;
