import { counter, defineOperations, map, type Value } from "mrdt";
import type { InvariantOptions } from "mrdt/testing";

const Accounts = map<string, number>(counter());
type Accounts = Value<typeof Accounts>;

interface Payment {
  readonly account: string;
  readonly amount: number;
}

interface Transfer {
  readonly from: string;
  readonly to: string;
  readonly amount: number;
}

function deposit(accounts: Accounts, { account, amount }: Payment): Accounts {
  return accounts.update(account, (balance) => balance + amount);
}

function withdraw(accounts: Accounts, { account, amount }: Payment): Accounts {
  if ((accounts.get(account) ?? 0) < amount) throw new Error("Too little money.");
  return accounts.update(account, (balance) => balance - amount);
}

function transfer(accounts: Accounts, { from, to, amount }: Transfer): Accounts {
  return deposit(withdraw(accounts, { account: from, amount }), { account: to, amount });
}

const banking = defineOperations({ type: Accounts, operations: { deposit, withdraw, transfer } });

export default {
  operations: banking,
  start: (accounts) => accounts.set("ann", 10).set("bob", 10).set("cy", 0),
  inputs: {
    deposit: [{ account: "cy", amount: 7 }],
    withdraw: [
      { account: "ann", amount: 7 },
      { account: "ann", amount: 4 },
      { account: "cy", amount: 7 },
    ],
    transfer: [
      { from: "ann", to: "bob", amount: 7 },
      { from: "ann", to: "cy", amount: 7 },
      { from: "bob", to: "cy", amount: 7 },
    ],
  },
  invariants: { "no overdraft": (accounts) => [...accounts.values()].every((balance) => balance >= 0) },
} satisfies InvariantOptions<typeof banking>;
