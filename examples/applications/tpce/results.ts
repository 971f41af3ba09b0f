import { change, existing, under } from "../tables.js";
import { commissionOn, taxOn } from "./fees.js";
import { COMPLETED, SUBMITTED, type Terms, type Tpce, TRADE_TYPES } from "./schema.js";

export interface TradeResultInput {
  readonly trade: string;
  readonly price: number;
  readonly date: number;
}

const TWO_DAYS = 2 * 24 * 60 * 60;

/** Completes a submitted trade: moves the shares, pays the broker, and settles. */
export function tradeResult(start: Tpce, input: TradeResultInput): Tpce {
  const { trade: id, price, date } = input;
  if (!start.submittedByTime.has(id)) return start;
  const taken: Tpce = { ...start, submittedByTime: start.submittedByTime.delete(id) };
  const { terms, status } = existing(taken.trade, id);
  // A trade is listed again if one replica submitted it while another completed it.
  if (status !== SUBMITTED) return taken;

  const [db, gain] = moveShares(taken, terms, input);
  const [commission, tax] = [commissionOn(db, terms, price), taxOn(db, terms.account, gain)];
  const amount = -bought(terms) * price - terms.charge - commission - tax;
  const settled: Tpce = {
    ...db,
    trade: change(db.trade, id, () => ({ status: COMPLETED, date, outcome: { price, commission, tax } })),
    tradeHistory: db.tradeHistory.set([id, COMPLETED], date),
    broker: change(db.broker, existing(db.account, terms.account).info.broker, (broker) => ({
      tradeCount: broker.tradeCount + 1,
      commissionTotal: broker.commissionTotal + commission,
    })),
    settlement: db.settlement.set(id, {
      info: { due: date + TWO_DAYS, amount },
      cashType: terms.isCash ? "Cash Account" : "Margin",
    }),
  };
  if (!terms.isCash) return settled;

  const name = `${terms.type} ${terms.quantity} shares of ${existing(db.security, terms.symbol).name}`;
  return {
    ...settled,
    account: change(db.account, terms.account, ({ balance }) => ({ balance: balance + amount })),
    cashTransaction: db.cashTransaction.set(id, { info: { date, amount }, name }),
  };
}

/** Negative for a sale. */
function bought({ type, quantity }: Terms): number {
  return TRADE_TYPES[type].isSell ? -quantity : quantity;
}

/** A sale closes long holdings, and a purchase short ones. What is left over opens a holding. */
function moveShares(db: Tpce, terms: Terms, { trade, price, date }: TradeResultInput): [Tpce, gain: number] {
  const position = [terms.account, terms.symbol] as const;
  const oldestFirst = [...under(db.holding, position)];
  let { holding, holdingHistory } = db;
  let [left, gain] = [bought(terms), 0];

  for (const [key, row] of terms.isLifo ? oldestFirst.reverse() : oldestFirst) {
    if (row.quantity * left >= 0) continue;
    const moved = Math.sign(left) * Math.min(Math.abs(left), Math.abs(row.quantity));
    const after = row.quantity + moved;
    holding = after === 0 ? holding.delete(key) : holding.set(key, { ...row, quantity: after });
    holdingHistory = holdingHistory.set([trade, key[2]], { before: row.quantity, after });
    gain += moved * (row.info.price - price);
    left -= moved;
  }
  if (left !== 0) {
    holding = holding.set([...position, trade], { info: { date, price }, quantity: left });
    holdingHistory = holdingHistory.set([trade, trade], { before: 0, after: left });
  }
  const holdingSummary = db.holdingSummary.update(position, (held) => held + bought(terms));
  return [{ ...db, holding, holdingHistory, holdingSummary }, gain];
}
