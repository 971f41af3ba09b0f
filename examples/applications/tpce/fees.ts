import { existing, first, sum, under } from "../tables.js";
import type { Terms, Tpce } from "./schema.js";

export function tierOf(db: Tpce, account: number): number {
  return existing(db.customer, existing(db.account, account).info.customer).tier;
}

/** The rate depends on the customer's tier, the type of trade, the exchange and the quantity. */
export function commissionOn(db: Tpce, { account, symbol, type, quantity }: Terms, price: number): number {
  const kind = [tierOf(db, account), type, existing(db.security, symbol).exchange];
  const band = first(db.commissionRate.range([...kind, quantity], [...kind, Number.MAX_SAFE_INTEGER]));
  if (!band) throw new RangeError(`No commission rate covers ${quantity} shares.`);
  return share(quantity * price, band[1]);
}

export function taxOn(db: Tpce, account: number, gain: number): number {
  const { customer, isTaxed } = existing(db.account, account).info;
  if (!isTaxed || gain <= 0) return 0;
  return share(
    gain,
    sum(under(db.customerTaxRate, [customer]), ([, id]) => existing(db.taxRate, id).rate),
  );
}

function share(amount: number, rate: number): number {
  return Math.round((amount * rate) / 10_000);
}
