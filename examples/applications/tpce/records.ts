import { change, existing, lastUnder } from "../tables.js";
import type { Terms, Tpce } from "./schema.js";

export interface TradeUpdateInput {
  readonly column: "executor" | "cashType" | "cashName";
  readonly trades: readonly string[];
}

/** Makes a small correction to each trade that has the column. A second correction undoes the first. */
export function tradeUpdate(db: Tpce, { column, trades }: TradeUpdateInput): Tpce {
  return trades.reduce((next, id) => correct(next, column, id), db);
}

function correct(db: Tpce, column: TradeUpdateInput["column"], id: string): Tpce {
  if (column === "executor" && db.trade.has(id)) {
    const trade = change(db.trade, id, ({ executor }) => ({ executor: toggle(executor, " X ", " ") }));
    return { ...db, trade };
  }
  if (column === "cashType" && db.settlement.has(id)) {
    const settlement = change(db.settlement, id, ({ cashType }) => ({
      cashType: cashType.endsWith(" Account") ? cashType.replace(" Account", "") : `${cashType} Account`,
    }));
    return { ...db, settlement };
  }
  if (column === "cashName" && db.cashTransaction.has(id)) {
    const cashTransaction = change(db.cashTransaction, id, ({ name }) => ({
      name: toggle(name, " shares of ", " Shares of "),
    }));
    return { ...db, cashTransaction };
  }
  return db;
}

function toggle(text: string, one: string, other: string): string {
  return text.includes(one) ? text.replace(one, other) : text.replace(other, one);
}

export interface Statement {
  readonly customer: string;
  readonly broker: string;
  readonly trades: readonly Readonly<
    Terms & { id: string; status: number; date: number; security: string }
  >[];
}

/** An account's last 50 trades, the newest first. */
export function tradeStatus(db: Tpce, { account }: { readonly account: number }): Statement {
  const { customer, broker } = existing(db.account, account).info;
  return {
    customer: existing(db.customer, customer).name,
    broker: existing(db.broker, broker).name,
    trades: lastUnder(db.tradeByAccount, [account], 50).map(([, id]) => {
      const { terms, status, date } = existing(db.trade, id);
      return { ...terms, id, status, date, security: existing(db.security, terms.symbol).name };
    }),
  };
}
