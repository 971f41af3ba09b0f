import fc from "fast-check";
import { checkConvergence } from "mrdt/testing";
import { expect, test } from "vitest";
import {
  balances,
  confirmed,
  isValid,
  LedgerType,
  mine,
  receive,
  submit,
} from "../../../examples/ledger/ledger.js";
import { merged, node, pair, runs } from "../../support/index.js";

test.each([
  ["relational", ["Canon (2), Aria (0), Dirge (0)"]],
  [
    "work-queue",
    [
      "waiting: Queue(4) { 2, 3, 4, 5 }",
      "results: Map(5) { 1 => 1, 2 => 4, 3 => 9, 4 => 16, 5 => 25 }",
      "attempts: 6",
    ],
  ],
  [
    "ledger/main",
    [
      "north alone: blocks by [north, north], pool []",
      "the longer chain wins: blocks by [north, south, south], pool [rent]",
      "the orphan is confirmed again: blocks by [north, south, south, north], pool []",
      "the forger's chain is rejected",
      "Map(2) { 'north' => 40, 'south' => 60 }",
    ],
  ],
])("the example %s runs", (name, lines) => {
  const { status, stdout, stderr } = node(`dist/examples/${name}.js`);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect(stdout.trimEnd().split("\n")).toEqual(lines);
});

const spend = (id, to) => (ledger) => mine(submit(ledger, { id, from: "a", to, amount: 25 }), to);
const paid = (ledger) => spend("first", "b")(mine(ledger, "a"));
const withBlock = (at, change) => (ledger) => ({
  ...ledger,
  chain: ledger.chain.with(at, change(ledger.chain.at(at))),
});

test("of two payments of the same money, one is confirmed and the other waits", async () => {
  const ledger = await merged(LedgerType, (empty) => mine(empty, "a"), spend("x", "b"), spend("y", "c"));
  const later = mine(ledger, "d");
  expect([confirmed(later.chain).length, later.pool.length]).toEqual([1, 1]);
  expect(balances(later.chain).get("a")).toBe(0);
});

test.each([
  [
    "a changed payment",
    withBlock(1, (block) => ({ ...block, payments: [{ ...block.payments[0], id: "z", to: "c" }] })),
  ],
  ["a replaced block", withBlock(0, () => mine(LedgerType.empty, "c").chain[0])],
  ["a block without work", withBlock(1, (block) => ({ ...block, nonce: -1 }))],
])("a chain with %s loses to a shorter one, and is not received", async (_, tamper) => {
  const forge = (ledger) => mine(mine(tamper(ledger), "c"), "c");
  const honest = (ledger) => mine(ledger, "a");
  expect(await merged(LedgerType, paid, honest, forge)).toEqual(honest(paid(LedgerType.empty)));

  const { store, a, b } = await pair(LedgerType, paid);
  await b.update(forge);
  expect(await receive(store, a, b)).toBe(false);
  expect(a.value).toEqual(paid(LedgerType.empty));
});

test("a peer cannot take blocks back", async () => {
  const { store, a, b } = await pair(LedgerType, paid);
  await b.update((ledger) => ({ ...ledger, chain: ledger.chain.slice(0, 1) }));
  expect(await receive(store, a, b)).toBe(false);
});

test("the ledger stays valid, is as long as any replica's was, and loses no payment", () => {
  const account = fc.constantFrom("a", "b");
  const { witness } = checkConvergence({
    type: LedgerType,
    operations: {
      mine: { input: account, change: (ledger, miner) => mine(ledger, miner) },
      submit: {
        input: account,
        change: (ledger, from, id) => submit(ledger, { id: `${id}`, from, to: "c", amount: 20 }),
      },
    },
    invariant({ chain, pool }, edits) {
      expect(isValid(chain)).toBe(true);
      expect(chain.length).toBe(Math.max(0, ...edits.map(({ after }) => after.chain.length)));
      const submitted = edits.filter(({ operation }) => operation === "submit").map(({ id }) => `${id}`);
      expect([...confirmed(chain), ...pool].map(({ id }) => id).sort()).toEqual(submitted.sort());
    },
    runs: runs(10).numRuns,
  });
  expect(witness).toBeUndefined();
});
