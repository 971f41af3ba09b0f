import { counter, type MapValue, type Mergeable, map, type Replica, runWorkflow } from "mrdt";

type Accounts = MapValue<string, number>;

export const accounts: Mergeable<Accounts> = map<string, number>(counter());

/** A bank is a store of its own, so no one edit can move money between two. */
export interface Bank {
  readonly replica: Replica<Accounts>;
  /** With a hub, a retry may run on any replica of the bank. */
  readonly hub?: string;
}

export interface Order {
  /** Chosen by the customer, and the same at every retry. */
  readonly id: string;
  readonly from: string;
  readonly to: string;
  readonly amount: number;
}

/** Debits one bank and credits the other. If the credit is refused, the debit is refunded. */
export async function transfer(source: Bank, target: Bank, { id, from, to, amount }: Order): Promise<string> {
  if (!Number.isSafeInteger(amount) || amount <= 0) throw new RangeError(`Cannot send ${amount}.`);
  return runWorkflow(id, async (step) => {
    const left = await step("debit", source.replica, add(from, -amount), {
      result: (after) => after.get(from),
      // A refund must not be refused, so it opens the account again if need be.
      compensate: (bank) => bank.update(from, (balance) => balance + amount),
      remote: source.hub,
      key: source.hub && from,
    });
    await step("credit", target.replica, add(to, amount), { remote: target.hub });
    return `Sent ${amount}, which left ${left}.`;
  });
}

function add(account: string, amount: number): (bank: Accounts) => Accounts {
  return (bank) => {
    const balance = bank.get(account);
    if (balance === undefined) throw new Error(`There is no account ${account}.`);
    if (amount < 0 && balance + amount < 0) throw new Error(`The account ${account} has only ${balance}.`);
    return bank.set(account, balance + amount);
  };
}
