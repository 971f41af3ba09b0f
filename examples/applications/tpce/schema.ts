import { counter, defaultMap, map, quantity, record, register, sortedSet, type Value } from "mrdt";
import { columns } from "../tables.js";

// Money is in cents, and rates are in ten-thousandths, so that sums are exact.

export const TRADE_TYPES = {
  marketBuy: { isSell: false, isMarket: true },
  marketSell: { isSell: true, isMarket: true },
  limitBuy: { isSell: false, isMarket: false },
  limitSell: { isSell: true, isMarket: false },
  stopLoss: { isSell: true, isMarket: false },
} as const;

export type TradeType = keyof typeof TRADE_TYPES;

/** A trade only moves forward. Its status is a `quantity`, so a merge keeps the furthest. */
export const [PENDING, SUBMITTED, COMPLETED] = [0, 1, 2];

export type Position = readonly [account: number, symbol: string];
/** A holding is known by the trade that opened it. */
export type HoldingKey = readonly [...Position, trade: string];

interface Customer {
  readonly taxId: string;
  readonly name: string;
  readonly tier: number;
  readonly born: number;
  readonly phones: readonly string[];
  readonly emails: readonly string[];
}

const Account = record({
  info: columns<Readonly<{ customer: number; broker: number; name: string; isTaxed: boolean }>>(),
  balance: counter(),
});

const Broker = record({ name: register(""), tradeCount: counter(), commissionTotal: counter() });

interface Company {
  readonly name: string;
  readonly ceo: string;
  readonly rating: string;
  readonly description: string;
}

interface Security {
  readonly name: string;
  readonly company: number;
  readonly exchange: string;
  readonly shares: number;
}

const LastTrade = record({ quote: columns<Readonly<{ price: number; date: number }>>(), volume: counter() });

export interface Terms {
  readonly account: number;
  readonly symbol: string;
  readonly type: TradeType;
  readonly quantity: number;
  readonly bid: number;
  readonly charge: number;
  /** Paid from the account's balance, and not on margin. */
  readonly isCash: boolean;
  /** It closes the newest holdings first. */
  readonly isLifo: boolean;
}

const Trade = record({
  terms: columns<Terms>(),
  status: quantity(),
  date: register(0),
  executor: register(""),
  /** Until the trade completes there is no price, and the commission is an estimate. */
  outcome: columns<Readonly<{ price: number | null; commission: number; tax: number }>>(),
});

export type Trade = Value<typeof Trade>;

interface Request {
  readonly type: TradeType;
  readonly quantity: number;
  readonly bid: number;
  readonly broker: number;
}

const Settlement = record({
  info: columns<Readonly<{ due: number; amount: number }>>(),
  cashType: register(""),
});

const CashTransaction = record({
  info: columns<Readonly<{ date: number; amount: number }>>(),
  name: register(""),
});

/** A short holding has a negative quantity. */
const Holding = record({ info: columns<Readonly<{ date: number; price: number }>>(), quantity: counter() });

export const Tpce = record({
  customer: map<number, Customer>(columns()),
  customerTaxRate: sortedSet<readonly [customer: number, taxRate: number]>(),
  taxRate: map<number, Readonly<{ name: string; rate: number }>>(columns()),
  account: map<number, Value<typeof Account>>(Account),
  accountPermission: map<readonly [account: number, taxId: string], Readonly<{ name: string }>>(columns()),
  holding: map<HoldingKey, Value<typeof Holding>>(Holding),
  holdingHistory: map<readonly [trade: string, opener: string], Readonly<{ before: number; after: number }>>(
    columns(),
  ),
  holdingSummary: defaultMap<Position, number>(counter()),

  broker: map<number, Value<typeof Broker>>(Broker),
  charge: map<readonly [tier: number, type: TradeType], number>(columns()),
  commissionRate: map<readonly [tier: number, type: TradeType, exchange: string, upTo: number], number>(
    columns(),
  ),
  trade: map<string, Trade>(Trade),
  /** When a trade reached each status. */
  tradeHistory: map<readonly [trade: string, status: number], number>(columns()),
  tradeRequest: map<readonly [symbol: string, trade: string], Request>(columns()),
  settlement: map<string, Value<typeof Settlement>>(Settlement),
  cashTransaction: map<string, Value<typeof CashTransaction>>(CashTransaction),

  company: map<number, Company>(columns()),
  security: map<string, Security>(columns()),
  lastTrade: map<string, Value<typeof LastTrade>>(LastTrade),

  tradeByAccount: sortedSet<readonly [account: number, trade: string]>(),
  /** The trades that wait for a result from the market. */
  submittedByTime: sortedSet<string>(),
});

export type Tpce = Value<typeof Tpce>;
