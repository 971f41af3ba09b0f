import type { Random } from "../random.js";
import { START, scaled, upTo } from "../workload.js";
import { anyOrder, anyPrice, symbolOf } from "./mix.js";
import { marketFeed, tradeOrder } from "./orders.js";
import { tradeResult } from "./results.js";
import { Tpce, TRADE_TYPES, type TradeType } from "./schema.js";

const TIERS = [1, 2, 3];
const EXCHANGES = ["AMEX", "NASDAQ", "NYSE", "PCX"];
/** The greatest quantity of each band of commission. */
const BANDS = [199, 399, 799, 999_999];
const ACCOUNTS_EACH = 5;

/** Scale 1 is the specification's unit of 1,000 customers, with far fewer past trades. */
export function populate(random: Random, scale: number): Tpce {
  let db = addFees(Tpce.empty, random, scaled(320, scale, 4));
  for (const id of upTo(scaled(10, scale, 2)))
    db = { ...db, broker: db.broker.set(id, { name: anyName(random), tradeCount: 0, commissionTotal: 0 }) };
  for (const id of upTo(scaled(500, scale, 3))) db = addCompany(db, random, id);
  for (const id of upTo(scaled(685, scale, 4))) db = addSecurity(db, random, id);
  for (const id of upTo(scaled(1000, scale, 2))) db = addCustomer(db, random, id);
  for (const _ of upTo(scaled(71_000, scale, 30))) db = addPastTrade(db, random);
  return db;
}

function addFees(db: Tpce, random: Random, taxRates: number): Tpce {
  let { taxRate, charge, commissionRate } = db;
  for (const id of upTo(taxRates))
    taxRate = taxRate.set(id, { name: random.text(20, 50), rate: random.int(0, 2000) });
  for (const tier of TIERS) {
    for (const type of Object.keys(TRADE_TYPES) as TradeType[]) {
      charge = charge.set([tier, type], random.int(1_00, 15_00));
      for (const exchange of EXCHANGES)
        for (const band of BANDS)
          commissionRate = commissionRate.set([tier, type, exchange, band], random.int(10, 50));
    }
  }
  return { ...db, taxRate, charge, commissionRate };
}

function addCompany(db: Tpce, random: Random, id: number): Tpce {
  const [name, description] = [random.text(10, 40), random.text(50, 150)];
  return {
    ...db,
    company: db.company.set(id, { name, ceo: anyName(random), rating: random.text(3), description }),
  };
}

function addSecurity(db: Tpce, random: Random, id: number): Tpce {
  return {
    ...db,
    security: db.security.set(symbolOf(id), {
      name: random.text(20, 50),
      company: ((id - 1) % db.company.size) + 1,
      exchange: random.pick(EXCHANGES),
      shares: random.int(4e6, 9e9),
    }),
    lastTrade: db.lastTrade.set(symbolOf(id), { quote: { price: anyPrice(random), date: START }, volume: 0 }),
  };
}

function addCustomer(db: Tpce, random: Random, customer: number): Tpce {
  const [taxId, name] = [random.text(14), anyName(random)];
  let { account, accountPermission } = db;
  for (const _ of upTo(ACCOUNTS_EACH)) {
    const [id, broker] = [account.size + 1, random.int(1, db.broker.size)];
    const info = { customer, broker, name: random.text(20, 50), isTaxed: random.chance(0.8) };
    account = account.set(id, { info, balance: 0 });
    accountPermission = accountPermission.set([id, taxId], { name });
    if (random.chance(0.4))
      accountPermission = accountPermission.set([id, random.text(14)], { name: anyName(random) });
  }
  return {
    ...db,
    account,
    accountPermission,
    customer: db.customer.set(customer, {
      taxId,
      name,
      tier: random.pick([1, 2, 2, 2, 3]),
      born: random.int(0, START / 2),
      phones: upTo(3).map(() => random.digits(13)),
      emails: upTo(2).map(() => `${random.text(8, 20)}@example.com`),
    }),
    customerTaxRate: db.customerTaxRate
      .add([customer, random.int(1, db.taxRate.size)])
      .add([customer, random.int(1, db.taxRate.size)]),
  };
}

/** Runs a trade from its order to its result, so the tables agree as the transactions leave them. */
function addPastTrade(db: Tpce, random: Random): Tpce {
  const order = anyOrder(db, random, "load");
  const { id, symbol, quantity, limit: price, date } = order;
  const submitted = marketFeed(tradeOrder(db, order), { ticks: [{ symbol, price, quantity }], date });
  return tradeResult(submitted, { trade: id, price, date });
}

function anyName(random: Random): string {
  return `${random.text(4, 10)} ${random.text(4, 12)}`;
}
