import { counter, defineOperations } from "mrdt";
import type { InvariantOptions } from "mrdt/testing";

/** One account. Withdrawals go through the hub one at a time, and deposits need no connection. */
export const bank = defineOperations({
  type: counter(),
  operations: {
    deposit: (balance, amount: number) => balance + positive(amount),
    withdraw(balance, amount: number) {
      if (positive(amount) > balance) throw new Error(`The balance is only ${balance}.`);
      return balance - amount;
    },
  },
  policy: { funds: { withdraw: [] } },
});

function positive(amount: number): number {
  if (!(Number.isInteger(amount) && amount > 0)) throw new Error("An amount is a whole number above 0.");
  return amount;
}

/** For `mrdt check dist/examples/bank/bank.js`. With `--uncoordinated` it finds the policy above. */
export default {
  operations: bank,
  start: () => 10,
  inputs: { deposit: [5], withdraw: [7, 2] },
  invariants: { "no overdraft": (balance) => balance >= 0 },
  calls: 4,
} satisfies InvariantOptions<typeof bank>;
