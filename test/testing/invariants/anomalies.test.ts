import { checkInvariants } from "mrdt/testing";
import { expect, test } from "vitest";
import auction from "../../../examples/anomalies/auction.js";
import banking from "../../../examples/anomalies/banking.js";
import brokerage from "../../../examples/anomalies/brokerage.js";
import cart from "../../../examples/anomalies/cart.js";
import microblog from "../../../examples/anomalies/microblog.js";
import orders from "../../../examples/anomalies/orders.js";
import { open } from "../../support/index.js";
import { replay } from "./replay.js";

// The anomalies of Table 2 in "Safe Replication through Bounded Concurrency Verification", the paper on Q9.

const without = (options, ...names) => ({
  ...options,
  inputs: { ...options.inputs, ...Object.fromEntries(names.map((name) => [name, []])) },
});

test.each([
  ["an overdraft", without(banking, "transfer"), ["withdraw excludes withdraw on account"]],
  ["concurrent transfers", without(banking, "withdraw"), ["transfer excludes transfer on from"]],
  [
    "a withdrawal beside a transfer",
    banking,
    [
      "withdraw excludes withdraw on account",
      "withdraw excludes transfer on account = from",
      "transfer excludes transfer on from",
    ],
  ],
  ["duplicate user names", microblog, ["addUser excludes addUser on name"]],
  ["negative stock", cart, ["checkout excludes checkout on item"]],
  ["duplicate order ids", orders, ["newOrder excludes newOrder on warehouse, district"]],
  ["a trade counted twice", brokerage, ["tradeResult excludes tradeResult on trade"]],
])("%s: found, true of real stores, and fixed", async (_, options, exclusions) => {
  const { violation, fix } = checkInvariants(options);
  expect(violation.history.map(({ kind }) => kind)).toEqual(["start", "call", "call", "pull"]);
  expect(options.invariants[violation.invariant](await replay(options, violation.history))).toBe(false);
  expect(fix).toMatchObject({ exclusions, minimal: true, covered: { calls: 3, stopped: false } });
  expect(Object.keys(fix.policy)).toHaveLength(1);
  expect(checkInvariants({ ...options, policy: fix.policy })).toMatchObject({ verdict: "none", idle: [] });
});

const only = (options, name) => ({ ...options, invariants: { [name]: options.invariants[name] } });
const money = { account: "cy", amount: 7 };

test.each([
  [
    "a withdrawal seen before its deposit",
    { ...without(banking, "transfer"), policy: { funds: { withdraw: ["account"] } } },
    ["deposit", money],
    ["withdraw", money],
  ],
  [
    "a dangling reference to a tweet",
    only(without(microblog, "addUser"), "the timeline's tweets exist"),
    ["tweet", 1],
    ["addToTimeline", 1],
  ],
  ["a dangling reference to a bid", auction, ["bid", { id: 1, amount: 20 }], ["addToWallet", 1]],
  [
    "a trade completed before it is there",
    only(brokerage, "completed trades exist"),
    ["order", { trade: 2 }],
    ["tradeResult", { trade: 2 }],
  ],
])("%s does not arise, though delivery out of order would show it", async (_, options, cause, effect) => {
  expect(checkInvariants({ ...options, calls: 4 })).toMatchObject({ verdict: "none", idle: [] });

  // Taking the cause back leaves what a replica would hold if the effect had come alone.
  const { type, operations } = options.operations;
  const replica = await (await open(type)).replica("a");
  if (options.start) await replica.update(options.start);
  const make = ([name, input]) => replica.update((value) => operations[name](value, input));
  const [holds] = Object.values(options.invariants);
  const first = await make(cause);
  await make(effect);
  expect(holds(replica.value)).toBe(true);
  await replica.revert(first);
  expect(holds(replica.value)).toBe(false);
});

test("half a transfer does not arise, though its halves as two edits show it", () => {
  const invariants = {
    "money is conserved": (accounts) => [...accounts.values()].reduce((a, b) => a + b) === 20,
  };
  const whole = checkInvariants({ ...without(banking, "deposit", "withdraw"), invariants, calls: 4 });
  expect(whole).toMatchObject({ verdict: "none", idle: [] });
  const halves = checkInvariants({ ...without(banking, "transfer"), invariants });
  expect(halves.violation).toMatchObject({ invariant: "money is conserved" });
});
