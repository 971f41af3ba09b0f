import { expect, test } from "vitest";
import { change, first, under } from "../../examples/applications/tables.js";
import {
  COMPLETED,
  marketFeed,
  PENDING,
  SUBMITTED,
  Tpce,
  tpce,
  tradeOrder,
  tradeResult,
  tradeStatus,
  tradeUpdate,
} from "../../examples/applications/tpce/index.js";
import { apart, broken, testAnomalies, testCorruptions, tiny } from "./support.js";

const { holding, holdingSummary } = Tpce.empty;
const db = { ...tiny(tpce), holding, holdingSummary };
const [account, symbol] = [1, "S0001"];
const [[, executor]] = first(under(db.accountPermission, [account]));

const usual = {
  account,
  symbol,
  executor,
  quantity: 100,
  limit: 25_00,
  isCash: true,
  isLifo: false,
  date: 5,
};
const order = (db, id, type, more = {}) => tradeOrder(db, { ...usual, id, type, ...more });
const result = (db, trade, price = 25_00) => tradeResult(db, { trade, price, date: 6 });
const trade = (db, id, type, price, more = {}) => result(order(db, id, type, more), id, price);
const tick = (db, price) => marketFeed(db, { ticks: [{ symbol, price, quantity: 100 }], date: 7 });
const holdings = (db) => [...db.holding].map(([[, , id], { quantity }]) => [id, quantity]);

const owning = trade(trade(db, "z1", "marketBuy", 20_00), "z2", "marketBuy", 24_00);

test("a sale closes the oldest or the newest holdings, and goes short with the rest", () => {
  const sell = (more) => holdings(trade(owning, "z3", "marketSell", 25_00, more));
  expect(sell({ quantity: 150 })).toEqual([["z2", 50]]);
  expect(sell({ quantity: 150, isLifo: true })).toEqual([["z1", 50]]);
  expect(sell({ quantity: 300 })).toEqual([["z3", -100]]);
});

test("a sale pays its price less the fees, and tax on its gain", () => {
  const { info, balance } = owning.account.get(account);
  const taxed = {
    ...owning,
    account: change(owning.account, account, () => ({ info: { ...info, isTaxed: true } })),
    taxRate: owning.taxRate.set(99, { name: "a tenth", rate: 1000 }),
    customerTaxRate: Tpce.empty.customerTaxRate.add([info.customer, 99]),
  };
  const sold = trade(taxed, "z3", "marketSell", 25_00);
  const { terms, outcome } = sold.trade.get("z3");
  expect(outcome.tax).toBe(50_00);
  expect(sold.account.get(account).balance - balance).toBe(2450_00 - terms.charge - outcome.commission);
  expect(trade(taxed, "z3", "marketSell", 19_00).trade.get("z3").outcome.tax).toBe(0);
});

test.each([
  ["limitBuy", 24_00, 26_00],
  ["stopLoss", 24_00, 26_00],
  ["limitSell", 26_00, 24_00],
])("a %s waits for its price", (type, reaching, missing) => {
  const statusAt = (price) => tick(order(db, "z", type), price).trade.get("z").status;
  expect([statusAt(reaching), statusAt(missing)]).toEqual([SUBMITTED, PENDING]);
});

test("an order without permission is rolled back", () => {
  expect(order(db, "z", "marketBuy", { executor: "a stranger" })).toBe(db);
});

test("a statement lists an account's trades, the newest first", () => {
  const { trades } = tradeStatus(owning, { account });
  expect(trades.slice(0, 2).map(({ id }) => id)).toEqual(["z2", "z1"]);
  expect(trades).toHaveLength(
    [...owning.trade.values()].filter(({ terms }) => terms.account === account).length,
  );
});

test.each(["executor", "cashType", "cashName"])("a second correction of %s undoes the first", (column) => {
  const rows = (db) => [db.trade, db.settlement, db.cashTransaction].map((table) => table.get("z1"));
  const once = tradeUpdate(owning, { column, trades: ["z1"] });
  expect(rows(once)).not.toEqual(rows(owning));
  expect(rows(tradeUpdate(once, { column, trades: ["z1"] }))).toEqual(rows(owning));
});

test("a completed trade stays completed when another replica submits it later", async () => {
  const steps = [(db) => result(tick(db, 24_00), "z"), (db) => tick(db, 23_00)];
  const merged = await apart(tpce, order(db, "z", "limitBuy"), steps);
  expect(merged.trade.get("z").status).toBe(COMPLETED);
  const again = result(merged, "z");
  expect([merged.submittedByTime.size, again.submittedByTime.size]).toEqual([1, 0]);
  expect(broken(tpce.conditions, again)).toEqual({});
});

testAnomalies(tpce, {
  "a trade is completed twice": {
    start: order(db, "z", "marketBuy"),
    steps: [(db) => result(db, "z"), (db) => result(db, "z")],
    breaks: ["a broker counts", "a broker's commission", "a balance"],
  },
  "a holding is sold twice": {
    start: owning,
    steps: ["z3", "z4"].map((id) => (db) => trade(db, id, "marketSell", 25_00)),
    breaks: ["a holding summary"],
  },
});

const busy = order(order(owning, "pending", "limitBuy"), "submitted", "marketBuy");

testCorruptions(tpce, busy, [
  ["a broker counts", { broker: change(busy.broker, 1, () => ({ tradeCount: -1 })) }],
  ["a broker's commission", { broker: change(busy.broker, 1, () => ({ commissionTotal: -1 })) }],
  ["a holding summary", { holding }],
  ["a holding summary", { holdingSummary }],
  ["a balance", { cashTransaction: busy.cashTransaction.delete("z1") }],
  ["a trade has a request", { tradeRequest: Tpce.empty.tradeRequest }],
  ["a submitted trade", { submittedByTime: Tpce.empty.submittedByTime }],
  ["a trade is settled", { settlement: busy.settlement.delete("z1") }],
  ["a trade's history", { tradeHistory: busy.tradeHistory.delete(["z1", COMPLETED]) }],
  ["a trade's history", { tradeHistory: busy.tradeHistory.set(["pending", SUBMITTED], 8) }],
  ["a holding comes", { trade: busy.trade.delete("z1") }],
]);
