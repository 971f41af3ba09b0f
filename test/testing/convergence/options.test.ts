import fc from "fast-check";
import { counter, register, relational, text } from "mrdt";
import { checkConvergence } from "mrdt/testing";
import { expect, test } from "vitest";
import { clockOf, newStamp } from "../../../src/type/stamp.js";
import { failure, pair } from "../../support/index.js";
import { caught } from "./caught.js";
import { TEXT } from "./specs.js";

const COUNTER = { type: counter(), operations: { add: (n) => n + 1 }, runs: 10 };

test.each([
  [{ type: counter }, "INVALID_TYPE", /Call it/],
  [{ relations: { it: { set: 1 } } }, "INVALID_TYPE", /a function for set/],
  [{ numRuns: 1 }, "INVALID_ARGUMENT", /no option "numRuns"/],
  [{ operations: {} }, "INVALID_ARGUMENT", /at least one/],
  [{ operations: { add: fc.nat() } }, "INVALID_ARGUMENT", /input, change.*"add"/],
  [{ operations: { add: { input: 1, change: (n) => n } } }, "INVALID_ARGUMENT", /arbitrary/],
  [{ invariant: true }, "INVALID_ARGUMENT", /a function for invariant/],
  [{ replicas: 1 }, "INVALID_ARGUMENT", /from 2 to 26 for replicas/],
  [{ runs: 0 }, "INVALID_ARGUMENT", /for runs/],
  [{ seed: 0.5 }, "INVALID_ARGUMENT", /for seed/],
  [{ operations: { keep: (n) => n } }, "INVALID_ARGUMENT", /nothing was checked/],
])("bad options are refused: %#", async (change, code, message) => {
  const error = await failure(() => checkConvergence({ ...COUNTER, ...change }));
  expect(error.code).toBe(code);
  expect(error.message).toMatch(message);
});

test("a value that cannot be seen into does not pass unseen", async () => {
  class Secret {
    #items;
    constructor(items) {
      this.#items = items;
    }
    items() {
      return this.#items;
    }
  }
  const type = relational({
    name: "secret",
    empty: new Secret([]),
    relations: { items: { sequence: (secret) => secret.items() } },
    build: ({ items }) => new Secret(items),
  });
  const options = { type, operations: { add: (secret, id) => new Secret([...secret.items(), id]) }, runs: 5 };
  expect((await failure(() => checkConvergence(options))).message).toMatch(/pass observe/);
  expect(checkConvergence({ ...options, observe: (secret) => secret.items() }).merges).toBeGreaterThan(0);
});

test("one seed gives the same stamps again, and another seed others", () => {
  const stampsOf = (seed) => {
    const seen = [];
    const invariant = (value) => void seen.push(JSON.stringify(value.rope.toState()));
    checkConvergence({ type: text(), operations: TEXT.operations, invariant, seed, runs: 3 });
    return seen;
  };
  expect(stampsOf(5)).toEqual(stampsOf(5));
  expect(stampsOf(6)).not.toEqual(stampsOf(5));
});

test("the real clock is back after a check, however it ends, and stores never see the other", async () => {
  const { a } = await pair(register(0));
  const before = newStamp();
  const update = a.update(() => 1);
  checkConvergence({
    ...COUNTER,
    runs: 2,
    invariant: () => void checkConvergence({ ...COUNTER, runs: 2, seed: 1 }),
    seed: 1,
  });
  caught({ ...COUNTER, invariant: (n) => n < 2 });
  const broken = fc.nat().map(() => expect.unreachable("generator"));
  expect(() =>
    checkConvergence({ ...COUNTER, operations: { add: { input: broken, change: (n) => n } } }),
  ).toThrow(/generator/);
  await update;
  const after = newStamp();
  expect(after.slice(11)).toBe(before.slice(11));
  expect(clockOf(after)).toBeGreaterThan(clockOf(before));
  expect(new Date([...a.log()][0].time).getTime()).toBeGreaterThanOrEqual(clockOf(before) / 1000 - 1000);
});

test("more replicas than three take part", () => {
  // Each replica writes once on its own, so only five replicas can gather five writes that saw no other.
  const { history } = caught({
    type: counter(),
    operations: { add: (n) => (n === 0 ? 1 : n) },
    invariant: (n) => n < 5,
    replicas: 5,
    steps: 40,
    runs: 1000,
  });
  expect(history).toMatch(/^A B C D E\n/);
});

test("users' text stays text in a failure", () => {
  const nasty = "\u001b[2J\u009b\u202e";
  const { message } = caught({
    type: register({}),
    operations: { [nasty]: { input: fc.constant(nasty), change: (_, input) => ({ [input]: input }) } },
    invariant(_, edits) {
      if (edits.length > 0) throw new Error(nasty);
    },
  });
  expect(message.match(/\\u001b\[2J\\u009b\\u202e/g)).toHaveLength(5);
  expect(message).not.toMatch(/[^\P{Cc}\n]|\p{Bidi_Control}/u);
});
