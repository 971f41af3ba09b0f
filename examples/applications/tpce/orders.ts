import { change, existing, under } from "../tables.js";
import { commissionOn, tierOf } from "./fees.js";
import { PENDING, SUBMITTED, type Terms, type Tpce, TRADE_TYPES } from "./schema.js";

export interface TradeOrderInput extends Omit<Terms, "bid" | "charge"> {
  readonly id: string;
  /** The tax id of the person who places the order. */
  readonly executor: string;
  /** The price that a limit order waits for. A market order ignores it. */
  readonly limit: number;
  readonly date: number;
}

/** Submits a market order, or leaves a limit order waiting. An executor without permission rolls it back. */
export function tradeOrder(db: Tpce, input: TradeOrderInput): Tpce {
  const { id, account, symbol, type, quantity, isCash, isLifo, date } = input;
  const executor = db.accountPermission.get([account, input.executor])?.name;
  if (executor === undefined) return db;

  const { isMarket } = TRADE_TYPES[type];
  const bid = isMarket ? existing(db.lastTrade, symbol).quote.price : input.limit;
  const charge = existing(db.charge, [tierOf(db, account), type]);
  const terms: Terms = { account, symbol, type, quantity, bid, charge, isCash, isLifo };
  const outcome = { price: null, commission: commissionOn(db, terms, bid), tax: 0 };
  const entered: Tpce = {
    ...db,
    trade: db.trade.set(id, { terms, status: PENDING, date, executor, outcome }),
    tradeByAccount: db.tradeByAccount.add([account, id]),
  };
  if (isMarket) return submit(entered, id, date);

  const { broker } = existing(db.account, account).info;
  return {
    ...entered,
    tradeRequest: db.tradeRequest.set([symbol, id], { type, quantity, bid, broker }),
    tradeHistory: db.tradeHistory.set([id, PENDING], date),
  };
}

export interface MarketFeedInput {
  readonly ticks: readonly Readonly<{ symbol: string; price: number; quantity: number }>[];
  readonly date: number;
}

/** Records new prices, and submits the limit orders that they reach. */
export function marketFeed(start: Tpce, { ticks, date }: MarketFeedInput): Tpce {
  let db = start;
  for (const { symbol, price, quantity } of ticks) {
    const lastTrade = change(db.lastTrade, symbol, ({ volume }) => ({
      quote: { price, date },
      volume: volume + quantity,
    }));
    db = { ...db, lastTrade };
    for (const [key, { type, bid }] of under(db.tradeRequest, [symbol])) {
      const isReached = type === "limitSell" ? price >= bid : price <= bid;
      if (isReached) db = submit({ ...db, tradeRequest: db.tradeRequest.delete(key) }, key[1], date);
    }
  }
  return db;
}

function submit(db: Tpce, id: string, date: number): Tpce {
  return {
    ...db,
    trade: change(db.trade, id, () => ({ status: SUBMITTED, date })),
    tradeHistory: db.tradeHistory.set([id, SUBMITTED], date),
    submittedByTime: db.submittedByTime.add(id),
  };
}
