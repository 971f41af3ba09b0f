import { counter, defineOperations, record, set } from "mrdt";
import type { InvariantOptions } from "mrdt/testing";

const brokerage = defineOperations({
  type: record({ trades: set<number>(), completed: set<number>(), brokerTrades: counter() }),
  operations: {
    order: (db, { trade }: { trade: number }) => ({ ...db, trades: db.trades.add(trade) }),
    tradeResult(db, { trade }: { trade: number }) {
      if (!db.trades.has(trade) || db.completed.has(trade)) throw new Error("That trade is not pending.");
      return { ...db, completed: db.completed.add(trade), brokerTrades: db.brokerTrades + 1 };
    },
  },
});

export default {
  operations: brokerage,
  start: (db) => ({ ...db, trades: db.trades.add(1) }),
  inputs: { order: [{ trade: 2 }], tradeResult: [{ trade: 1 }, { trade: 2 }] },
  invariants: {
    "each trade counts once": ({ completed, brokerTrades }) => brokerTrades === completed.size,
    "completed trades exist": ({ completed, trades }) => [...completed].every((trade) => trades.has(trade)),
  },
} satisfies InvariantOptions<typeof brokerage>;
