import { reading, type Transaction, writing } from "../application.js";
import type { Random } from "../random.js";
import { lastUnder, under } from "../tables.js";
import { anyMember, freshId, timeBy, upTo } from "../workload.js";
import { marketFeed, type TradeOrderInput, tradeOrder } from "./orders.js";
import { type TradeUpdateInput, tradeStatus, tradeUpdate } from "./records.js";
import { tradeResult } from "./results.js";
import type { Tpce } from "./schema.js";

/** The specification's percentages. The rest are five more read-only transactions. */
const MIX = { tradeOrder: 10.1, tradeResult: 10, marketFeed: 1, tradeUpdate: 2, tradeStatus: 19 };
const TYPES = { marketBuy: 30, marketSell: 30, limitBuy: 20, limitSell: 10, stopLoss: 10 };
const QUANTITIES = [100, 200, 400, 800];

export const symbolOf = (security: number): string => `S${String(security).padStart(4, "0")}`;
export const anyPrice = (random: Random): number => random.int(20_00, 30_00);

export function next(db: Tpce, random: Random, client: string): Transaction<Tpce> {
  const date = timeBy(db.trade);
  // The market has no result to report while nothing is submitted.
  const name = random.weighted(db.submittedByTime.size > 0 ? MIX : { ...MIX, tradeResult: 0 });
  switch (name) {
    case "tradeOrder": {
      const order = anyOrder(db, random, client);
      return writing(name, tradeOrder, random.chance(0.01) ? { ...order, executor: "a stranger" } : order);
    }
    case "tradeResult":
      return writing(name, tradeResult, {
        trade: anyMember(random, db.submittedByTime),
        price: anyPrice(random),
        date,
      });
    case "marketFeed": {
      const ticks = upTo(20).map(() => ({
        symbol: symbolOf(random.int(1, db.security.size)),
        price: anyPrice(random),
        quantity: random.pick(QUANTITIES),
      }));
      return writing(name, marketFeed, { ticks, date });
    }
    case "tradeUpdate":
      return writing(name, tradeUpdate, anyUpdate(db, random));
    case "tradeStatus":
      return reading(name, tradeStatus, { account: random.int(1, db.account.size) });
  }
}

/** Each account trades in ten securities of its own. */
export function anyOrder(db: Tpce, random: Random, client: string): TradeOrderInput {
  const [account, date] = [random.int(1, db.account.size), timeBy(db.trade)];
  const type = random.weighted(TYPES);
  return {
    id: freshId(random, client, date),
    account,
    executor: random.pick([...under(db.accountPermission, [account])])[0][1],
    symbol: symbolOf(((account * 31 + random.int(1, 10) * 67) % db.security.size) + 1),
    type,
    quantity: random.pick(QUANTITIES),
    limit: anyPrice(random),
    isCash: !(type.endsWith("Buy") && random.chance(0.16)),
    isLifo: random.chance(0.35),
    date,
  };
}

/** Twenty trades: one account's for the cash type, and otherwise from anywhere. */
function anyUpdate(db: Tpce, random: Random): TradeUpdateInput {
  const column = random.pick(["executor", "cashType", "cashName"] as const);
  const entries =
    column === "cashType"
      ? lastUnder(db.tradeByAccount, [random.int(1, db.account.size)], 20)
      : upTo(20).map(() => anyMember(random, db.tradeByAccount));
  return { column, trades: [...new Set(entries.map(([, trade]) => trade))] };
}
