import { createFsFromVolume, Volume } from "memfs";
import { counter, MrdtError, runWorkflow } from "mrdt";
import { serve } from "mrdt/server";
import { expect, onTestFinished, test } from "vitest";
import { accounts, transfer } from "../../examples/bank/transfer.js";
import { increment, replicaOf } from "../remote/hubs.js";
import { codeOf, failure, fsck, node, tempPath } from "../support/index.js";

const ORDER = { id: "order 1", from: "ann", to: "bob", amount: 7 };
const NOBODY = { ...ORDER, to: "nobody" };
const REFUSAL = 'The step "credit" of the workflow "order 1" failed: There is no account nobody.';

async function banks(...dirs) {
  const [source, target] = await Promise.all(
    [0, 1].map((i) => replicaOf(accounts, "teller", { dir: dirs[i] })),
  );
  await source.update((bank) => bank.set("ann", 10));
  await target.update((bank) => bank.set("bob", 0));
  return [{ replica: source }, { replica: target }];
}

const balances = (...all) => Object.assign({}, ...all.map(({ replica }) => replica.value.toJSON()));
const subjects = ({ replica }) =>
  Array.from(replica.log(), ({ message }) => message.split(" of ")[0]).slice(0, -2);
const answer = (run) => run.catch((error) => error.message);

test.each([
  [ORDER, 1, "Sent 7, which left 3.", { ann: 3, bob: 7 }],
  [ORDER, 2, "Sent 7, which left 3.", { ann: 3, bob: 7 }],
  [NOBODY, 1, REFUSAL, { ann: 10, bob: 0 }],
  [NOBODY, 2, REFUSAL, { ann: 10, bob: 0 }],
  [NOBODY, 3, REFUSAL, { ann: 10, bob: 0 }],
])(
  "the transfer %j, killed after %i edits and retried, takes effect once",
  async (order, edits, expected, after) => {
    const dirs = [tempPath(), tempPath()];
    const [source, target] = await banks(...dirs);
    expect(node("test/operations/crashing.mjs", ...dirs, JSON.stringify(order), String(edits)).signal).toBe(
      "SIGKILL",
    );
    for (const _retry of [1, 2]) expect(await answer(transfer(source, target, order))).toBe(expected);
    expect(balances(source, target)).toEqual(after);
    expect(subjects(source)).toEqual(
      order === ORDER ? ['Step "debit"'] : ['Compensate "debit"', 'Step "debit"'],
    );
    expect(subjects(target)).toEqual(['Step "credit"']);
    fsck(dirs[0]);
  },
);

test("a retry gives the first answer, whatever has changed since", async () => {
  const [source, target] = await banks();
  expect((await failure(() => transfer(source, target, NOBODY))).code).toBe("STEP_FAILED");
  const paid = { ...ORDER, id: "order 2" };
  await transfer(source, target, paid);
  await target.replica.update((bank) => bank.set("nobody", 0));
  await source.replica.update((bank) => bank.set("ann", 100));
  expect(await answer(transfer(source, target, NOBODY))).toBe(REFUSAL);
  expect(await transfer(source, target, paid)).toBe("Sent 7, which left 3.");
  expect(balances(source, target)).toEqual({ ann: 100, bob: 7, nobody: 0 });
});

test.each([
  [ORDER, "Sent 7, which left 3.", { ann: 3, bob: 7 }],
  [NOBODY, REFUSAL, { ann: 10, bob: 0 }],
])(
  "with hubs, %j is interrupted by an outage, and resumed at once on three other replicas",
  async (order, expected, after) => {
    const first = await banks();
    const dirs = [tempPath(), tempPath()];
    const hubs = await Promise.all(dirs.map((dir) => serve({ dir })));
    onTestFinished(() => Promise.all(hubs.map((hub) => hub.close())));
    for (const [i, bank] of first.entries()) {
      bank.hub = hubs[i].url;
      await bank.replica.sync(bank.hub);
    }
    const cutOff = { ...first[1], hub: tempPath() };
    expect(await codeOf(() => transfer(first[0], cutOff, order))).toBe("NOT_A_STORE");
    expect(balances(...first)).toEqual({ ann: 3, bob: 0 });

    const retry = async (name) => {
      const others = await Promise.all(
        hubs.map(async ({ url }) => ({ replica: await replicaOf(accounts, name), hub: url })),
      );
      return answer(transfer(...others, order));
    };
    expect(await Promise.all(["x", "y", "z"].map(retry))).toEqual([expected, expected, expected]);
    for (const { replica, hub } of first) await replica.pull(hub);
    expect(balances(...first)).toEqual(after);
  },
);

const refuse = () => {
  throw new Error("No.");
};

test("steps are compensated last first, with their results, and a compensation that throws is tried again", async () => {
  const a = await replicaOf(counter(), "a");
  const undone = [];
  let isBroken = true;
  const run = () =>
    runWorkflow("w", async (step) => {
      for (const name of ["one", "two"]) {
        await step(name, a, increment, {
          result: (after, before) => ({ before, after, at: new Date(0), large: name.repeat(500) }),
          compensate(n, { before, at }) {
            if (isBroken && before === 0) throw new RangeError("Later.");
            undone.push([before, at]);
            return n - 1;
          },
        });
      }
      await step("three", a, refuse).catch((cause) => Promise.reject(new Error("Wrapped.", { cause })));
    });
  await expect(run()).rejects.toThrow("Later.");
  isBroken = false;
  await expect(run()).rejects.toThrow("Wrapped.");
  expect([a.value, undone]).toEqual([0, [1, 0].map((before) => [before, new Date(0)])]);
});

test.each([
  [
    "wrapped twice",
    (step, a) =>
      step("two", a, refuse).catch((cause) => {
        throw new Error("Outer.", { cause: new Error("Inner.", { cause }) });
      }),
  ],
  ["of an inner workflow", (_step, a) => runWorkflow("inner", (step) => step("two", a, refuse))],
])("a failure %s compensates too", async (_how, fail) => {
  const a = await replicaOf(counter(), "a");
  const run = runWorkflow("w", async (step) => {
    await step("one", a, increment, { compensate: (n) => n - 1 });
    await fail(step, a);
  });
  await expect(run).rejects.toThrow();
  expect(a.value).toBe(0);
});

test("a failure has the step's own message as its cause, in every run", async () => {
  const a = await replicaOf(counter(), "a");
  for (const change of [refuse, increment])
    expect((await failure(() => runWorkflow("w", (step) => step("s", a, change)))).cause.message).toBe("No.");
});

test("with durable: false, another process knows each step that has ended, so a refund is not also credited", async () => {
  const options = { fs: createFsFromVolume(new Volume()), dir: "/target", durable: false };
  const [source] = await banks();
  const [first, second] = [
    { replica: await replicaOf(accounts, "teller", options) },
    { replica: await replicaOf(accounts, "teller", options) },
  ];
  await second.replica.update((bank) => bank.set("nobody", 0));
  expect(await answer(transfer(source, first, NOBODY))).toBe(REFUSAL);
  expect(await answer(transfer(source, second, NOBODY))).toBe(REFUSAL);
  expect(balances(source, second)).toEqual({ ann: 10, nobody: 0 });
});

test("a transfer of no positive amount is refused, and an overdrawn account is credited", async () => {
  const [source, target] = await banks();
  for (const amount of [-7, 0, Number.NaN])
    await expect(transfer(source, target, { ...ORDER, amount })).rejects.toThrow(RangeError);
  await target.replica.update((bank) => bank.set("bob", -20));
  await transfer(source, target, ORDER);
  expect(balances(source, target)).toEqual({ ann: 3, bob: -13 });
});

test("a failure that the workflow handles compensates nothing", async () => {
  const a = await replicaOf(counter(), "a");
  const code = await runWorkflow("w", async (step) => {
    await step("one", a, increment, { compensate: () => expect.unreachable() });
    return step("two", a, refuse).catch((error) => error.code);
  });
  expect([code, a.value]).toEqual(["STEP_FAILED", 1]);
});

test("other errors interrupt it: nothing is compensated or recorded, and no step follows", async () => {
  const a = await replicaOf(counter(), "a");
  const run = (between, second) =>
    runWorkflow("w", async (step) => {
      await step("one", a, increment, { compensate: () => expect.unreachable() });
      between();
      await step("two", a, second).catch(() => step("instead", a, () => -1));
    });
  const unreadable = () => {
    throw new MrdtError("IO", "The disk failed.");
  };
  await expect(run(refuse, increment)).rejects.toThrow("No.");
  expect(await codeOf(() => run(() => {}, unreadable))).toBe("IO");
  expect(
    await codeOf(() =>
      run(
        () => {},
        () => "not a number",
      ),
    ),
  ).toBe("INVALID_VALUE");
  expect(a.value).toBe(1);
  await run(() => {}, increment);
  expect(a.value).toBe(2);
});

test.each([
  ["two steps named", (step, a) => step("s", a, increment).then(() => step("s", a, increment))],
  ["while another step", (step, a) => Promise.all([step("s", a, increment), step("t", a, increment)])],
  ["ended while a step", (step, a) => void step("s", a, increment)],
  ["no remote", (step, a) => step("s", a, increment, { key: "k" })],
  ["a replica", (step) => step("s", "a", increment)],
  ["a step's name", (step, a) => step("", a, increment)],
  ["undo", (step, a) => step("s", a, increment, { undo: increment })],
])("misuse is refused: %s", async (words, body) => {
  const a = await replicaOf(counter(), "a");
  const error = await failure(() => runWorkflow("w", async (step) => body(step, a)));
  expect([error.code, error.message]).toEqual(["INVALID_ARGUMENT", expect.stringContaining(words)]);
});
