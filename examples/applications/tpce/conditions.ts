import type { MapKey } from "mrdt";
import type { Condition } from "../application.js";
import { always, failing, ifCoordinated, totals, unequal } from "../checks.js";
import { existing } from "../tables.js";
import { COMPLETED, PENDING, SUBMITTED, type Tpce, type Trade } from "./schema.js";

export const conditions: readonly Condition<Tpce>[] = [
  ifCoordinated("a broker counts each completed trade once", (db) => {
    const completed = completedByBroker(db, () => 1);
    return unequal(db.broker, "trade count of broker", ({ tradeCount }, id) => [tradeCount, completed(id)]);
  }),
  ifCoordinated("a broker's commission is that of the completed trades", (db) => {
    const earned = completedByBroker(db, ({ outcome }) => outcome.commission);
    return unequal(db.broker, "commission of broker", (row, id) => [row.commissionTotal, earned(id)]);
  }),
  ifCoordinated("a holding summary is the sum of its holdings", function* (db) {
    const held = totals(db.holding, ([[account, symbol], { quantity }]) => [[account, symbol], quantity]);
    yield* unequal(db.holdingSummary, "summary", (quantity, key) => [quantity, held(key)]);
    yield* unequal(db.holding, "summary of holding", (_, [account, symbol]) => [
      db.holdingSummary.get([account, symbol]),
      held([account, symbol]),
    ]);
  }),
  ifCoordinated("a balance is the sum of its cash transactions", (db) => {
    const paid = totals(db.cashTransaction, ([id, { info }]) => [
      db.trade.get(id)?.terms.account ?? "no account",
      info.amount,
    ]);
    return unequal(db.account, "balance of account", ({ balance }, id) => [balance, paid(id)]);
  }),
  always("a trade has a request exactly while it is pending", (db) =>
    failing(
      db.trade,
      "trade",
      ([id, { terms, status }]) => db.tradeRequest.has([terms.symbol, id]) === (status === PENDING),
    ),
  ),
  always("a submitted trade waits for the market", (db) =>
    failing(db.trade, "trade", ([id, { status }]) => status !== SUBMITTED || db.submittedByTime.has(id)),
  ),
  always("a trade is settled exactly when it is completed", (db) =>
    failing(db.trade, "trade", ([id, { status }]) => db.settlement.has(id) === (status === COMPLETED)),
  ),
  always("a trade's history ends at its status", (db) =>
    failing(
      db.trade,
      "trade",
      ([id, { status }]) => db.tradeHistory.has([id, status]) && !db.tradeHistory.has([id, status + 1]),
    ),
  ),
  always("a holding comes from a completed trade", (db) =>
    failing(db.holding.keys(), "holding", ([, , id]) => db.trade.get(id)?.status === COMPLETED),
  ),
];

function completedByBroker(db: Tpce, amount: (trade: Trade) => number): (broker: MapKey) => number {
  return totals(db.trade.values(), (trade) => [
    existing(db.account, trade.terms.account).info.broker,
    trade.status === COMPLETED ? amount(trade) : 0,
  ]);
}
