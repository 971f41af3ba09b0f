import { counter, defineOperations, map, mergeable, record, register, set, text } from "mrdt";
import { checkInvariants } from "mrdt/testing";
import { describe, expect, test } from "vitest";
import declared, { bank } from "../../../examples/bank/bank.js";
import { Cheapest } from "../../../src/testing/invariants/cheapest.js";
import { Exclusions } from "../../../src/testing/invariants/exclusions.js";
import { failure, range } from "../../support/index.js";
import { replay } from "./replay.js";

const free = { ...declared, policy: {}, calls: 3 };
const callsOf = ({ history }) => history.flatMap(({ kind, operation }) => (kind === "call" ? operation : []));
const refuseUnless = (condition) => {
  if (!condition) throw new Error("Refused");
};
const check = (type, operations, options) =>
  checkInvariants({ operations: defineOperations({ type, operations }), inputs: {}, ...options });

test("the bank: the double withdrawal, and exactly that withdraw excludes withdraw", () => {
  const report = checkInvariants(free);
  expect(report.violation.history).toEqual([
    { kind: "start", value: 10 },
    { kind: "call", replica: "A", operation: "withdraw", input: 7, value: 3 },
    { kind: "call", replica: "B", operation: "withdraw", input: 7, value: 3 },
    { kind: "pull", replica: "B", from: [1], value: -4 },
  ]);
  expect(report.fix.exclusions).toEqual(["withdraw excludes withdraw"]);
  expect(report.fix.policy).toEqual({ withdraw: { withdraw: [] } });
  expect(checkInvariants(free)).toEqual(report);

  const passed = checkInvariants(declared);
  expect(passed).toMatchObject({ verdict: "none", covered: { calls: 4, stopped: false } });
  for (const { text } of [report, passed])
    expect(text).toMatch(/Bounds: \d calls on 3 replicas.*\nThis is not a proof/);
});

describe("the shortest history", () => {
  test("is as long as it must be, and the bounds decide whether it is found", async () => {
    const options = { ...free, inputs: { deposit: [], withdraw: [3] } };
    expect(checkInvariants(options).verdict).toBe("none");
    const { violation } = checkInvariants({ ...options, calls: 4 });
    expect(violation.history.map(({ kind }) => kind).join(" ")).toBe("start call call call call pull");
    expect(await replay(options, violation.history)).toBe(-2);
  });

  test("may need three replicas", () => {
    const enter = ({ alone, all }) => ({ alone: alone + Number(all === 0), all: all + 1 });
    const options = { invariants: { few: ({ alone }) => alone < 3 }, calls: 4 };
    const type = record({ alone: counter(), all: counter() });
    expect(check(type, { enter }, { ...options, replicas: 2 }).verdict).toBe("none");
    expect(check(type, { enter }, options).violation.history.at(-1)).toMatchObject({
      replica: "C",
      from: [1, 2],
    });
  });

  test.each([
    ["a", ["b", "a"]],
    ["b", ["a", "b"]],
  ])("has the order of stamps in which %s wins", async (winner, order) => {
    const write = (name) => (v) => {
      refuseUnless(v.by.size === 0);
      return { last: name, by: v.by.add(name) };
    };
    const type = record({ last: register(""), by: set() });
    const options = {
      operations: defineOperations({ type, operations: { a: write("a"), b: write("b") } }),
      inputs: {},
      invariants: { loses: ({ last, by }) => by.size < 2 || last !== winner },
    };
    const { violation } = checkInvariants(options);
    expect(callsOf(violation)).toEqual(order);
    expect((await replay(options, violation.history)).last).toBe(winner);
  });

  test("can end in a merge that throws", () => {
    const type = mergeable({ name: "strict", empty: 0, merge: () => refuseUnless(false) });
    const report = check(type, { bump: (n) => n + 1 }, { invariants: { any: () => true } });
    expect(report).toMatchObject({
      violation: { kind: "merge" },
      fix: { exclusions: ["bump excludes bump"] },
    });
    expect(report.text).toMatch(/pull 1 +\(fails\)/);
  });

  test("is the same each time with text, whose ids come from the clock", () => {
    const run = () =>
      check(
        text(),
        { type: (t, word) => (t.length === 0 ? t.insert(0, word) : t) },
        { inputs: { type: ["x", "y"] }, invariants: { order: (t) => String(t) !== "xy" } },
      ).text;
    expect(run()).toMatch(/A {2}type\("y"\).*\n.*B {2}type\("x"\)/);
    expect(run()).toBe(run());
  });
});

describe("no policy helps", () => {
  test("at the start", () => {
    const report = checkInvariants({ ...free, start: () => -1 });
    expect(report.serial.history).toEqual([{ kind: "start", value: -1 }]);
    expect(report.fix).toBeUndefined();
    expect(report.text).toContain("No policy helps: this is the value at the start.");
  });

  test("on one replica", () => {
    const report = checkInvariants({ ...free, invariants: { small: (n) => refuseUnless(n < 20) } });
    expect(callsOf(report.serial)).toEqual(["deposit", "deposit"]);
    expect(report.text).toMatch(/"small" throws: Refused[\s\S]*No policy helps: this happens on one replica/);
  });

  test("if a longer serial history fails too", () => {
    const report = checkInvariants({ ...free, invariants: { ...free.invariants, small: (n) => n < 25 } });
    expect([report.violation.invariant, report.serial.invariant, report.fix]).toEqual([
      "no overdraft",
      "small",
      undefined,
    ]);
    expect(report.text).toContain("one replica alone goes wrong too");
  });
});

describe("the policy", () => {
  const Seats = map(counter());
  const book = (seats, { seat }) => {
    refuseUnless(!seats.get(seat));
    return seats.set(seat, 1);
  };
  const once = { once: (seats) => [...seats.values()].every((count) => count <= 1) };
  const keyFor = (inputs) =>
    check(Seats, { book }, { inputs: { book: inputs }, invariants: once }).fix.exclusions;

  test("has no key that the inputs cannot tell from another", () => {
    const inputs = [
      { name: "ann", seat: 1 },
      { name: "bob", seat: 2 },
    ];
    expect(keyFor(inputs)).toEqual(["book excludes book"]);
    expect(keyFor([...inputs, { name: "bob", seat: 1 }])).toEqual(["book excludes book on seat"]);
  });

  test("is keyed on an array only if two of them overlap", () => {
    const seats = (...all) => all.map((seat) => ({ seat }));
    expect(keyFor(seats([1, 2], [3, 4]))).toEqual(["book excludes book"]);
    expect(keyFor(seats([1, 2], [1, 3]))).toEqual(["book excludes book on seat"]);
  });

  test("can be keyed on the whole input", () => {
    const options = { inputs: { take: [1, 2] }, invariants: once };
    const { fix } = check(Seats, { take: (seats, seat) => book(seats, { seat }) }, options);
    expect(fix.policy).toEqual({ take: { take: "input" } });
  });

  test("has no key that fits the bounds by luck", () => {
    const options = { ...free, inputs: { deposit: [], withdraw: [7, 1] } };
    expect(checkInvariants({ ...options, policy: { lucky: { withdraw: "input" } } }).verdict).toBe("none");
    expect(checkInvariants(options).fix.exclusions).toEqual(["withdraw excludes withdraw"]);
  });

  test("says that operations which exclude each other also exclude themselves", () => {
    const operations = {
      enrol: (v, { course }) => (v.courses.has(course) ? { ...v, enrolled: v.enrolled.add(course) } : v),
      cancel: (v, { id }) => (v.enrolled.has(id) ? v : { ...v, courses: v.courses.delete(id) }),
    };
    const { fix } = check(record({ courses: set(), enrolled: set() }), operations, {
      start: (v) => ({ ...v, courses: v.courses.add(1).add(2) }),
      inputs: { enrol: [{ course: 1 }, { course: 2 }], cancel: [{ id: 1 }, { id: 2 }] },
      invariants: { exists: (v) => [...v.enrolled].every((course) => v.courses.has(course)) },
    });
    expect(fix.policy).toEqual({ "enrol+cancel": { enrol: ["course"], cancel: ["id"] } });
    expect(fix.exclusions).toEqual([
      "enrol excludes enrol on course",
      "enrol excludes cancel on course = id",
      "cancel excludes cancel on id",
    ]);
  });

  test("adds to a declared one that falls short, under a name of its own", () => {
    const options = {
      ...free,
      inputs: { deposit: [], withdraw: [7, 4] },
      policy: { withdraw: { withdraw: "input" } },
    };
    const { violation, fix } = checkInvariants(options);
    expect(violation.history.at(-1).value).toBe(-1);
    expect(fix.policy).toEqual({ "withdraw 2": { withdraw: [] } });
  });

  test("orders no calls across groups, and takes several keys from a function", () => {
    const operations = {
      pair: (seats, both) => both.reduce((all, seat) => book(all, { seat }), seats),
      book,
    };
    const inputs = { pair: [[1, 2]], book: [{ seat: 2 }] };
    const verdict = (policy) => check(Seats, operations, { inputs, invariants: once, policy }).verdict;
    expect(verdict({ a: { pair: (both) => both }, b: { book: ["seat"] } })).toBe("violation");
    expect(verdict({ a: { pair: (both) => both, book: ["seat"] } })).toBe("none");
  });

  test("is minimal also for many conflicts that have nothing to do with each other", () => {
    const names = range(10).map((i) => `take${i}`);
    const take =
      (name) =>
      (seats, { row, place }) =>
        book(seats, { seat: [name, row, place] });
    const inputs = [0, 1, 2].map((i) => ({ row: i >> 1, place: i & 1 }));
    const { fix } = check(Seats, Object.fromEntries(names.map((name) => [name, take(name)])), {
      inputs: Object.fromEntries(names.map((name) => [name, inputs])),
      invariants: once,
      calls: 2,
    });
    expect(fix.exclusions).toEqual(names.map((name) => `${name} excludes ${name} on row, place`));
    expect(fix.minimal).toBe(true);
  });

  test("is still found, and not called minimal, where there are too many to compare", () => {
    const calls = ["a", "b", "c"].map((operation, index) => ({ index, operation, input: undefined }));
    const [a, b, c] = calls;
    const choose = (maxAttempts) => {
      const cheapest = new Cheapest(calls, Exclusions.of({}, calls), maxAttempts);
      cheapest.rulingOut([
        [a, a],
        [b, c],
      ]);
      const { candidates, minimal } = cheapest.rulingOut([[b, c]]);
      return [candidates.map(({ group }) => Object.keys(group).join("")), minimal];
    };
    expect(choose(100)).toEqual([["bc"], true]);
    expect(choose(0)).toEqual([["a", "bc"], false]);
  });
});

describe("observations", () => {
  test("a lost update differs from every serial order, and a counter does not", () => {
    const options = { observe: (n) => n };
    const { violation, fix } = check(register(0), { bump: (n) => n + 1 }, options);
    expect(violation).toMatchObject({ kind: "observation", observed: 1, serial: [2] });
    expect(fix.exclusions).toEqual(["bump excludes bump"]);
    expect(check(counter(), { bump: (n) => n + 1 }, options).verdict).toBe("none");
  });

  test("a call that would have been refused counts", () => {
    const { violation, fix } = checkInvariants({ ...free, invariants: {}, observe: () => "nothing" });
    expect(violation).toMatchObject({ serial: [], reason: expect.stringContaining("not all accepted") });
    expect(fix.exclusions).toEqual(["withdraw excludes withdraw"]);
  });

  test("only what is observed counts", () => {
    const type = record({ seen: register(0), hits: counter() });
    const hit = ({ seen, hits }) => ({ seen: seen + 1, hits: hits + 1 });
    expect(check(type, { hit }, { observe: ({ hits }) => hits }).verdict).toBe("none");
    expect(check(type, { hit }, { observe: (v) => v }).verdict).toBe("violation");
  });
});

test("a search that is too large says what it covered", () => {
  const report = checkInvariants({ ...declared, calls: 8, limit: 500 });
  expect(report).toMatchObject({ verdict: "stopped", covered: { calls: 3, stopped: true } });
  expect(report.text).toMatch(/limit of 500 tries.*all of up to 3 calls, and not all of 4/);

  const { verdict, fix, text } = checkInvariants({ ...free, calls: 8, limit: 500 });
  expect([verdict, fix.covered.stopped]).toEqual(["violation", true]);
  expect(text).toContain("Checked again with that. The search stopped");
});

test("an operation that never takes effect is pointed out", () => {
  const report = checkInvariants({ ...free, inputs: { deposit: [1], withdraw: [99] } });
  expect(report.idle).toEqual([{ operation: "withdraw", refusal: "The balance is only 10." }]);
  expect(report.text).toContain("withdraw never changed the value");
});

test("an invariant may return what its assertion does", () => {
  const invariants = { one: (n) => expect([n]).toHaveLength(1), funds: (n) => expect(n).toBeGreaterThan(-1) };
  expect(checkInvariants({ ...free, invariants }).violation.invariant).toBe("funds");
});

const lone = (change) => ({
  operations: defineOperations({ type: counter(), operations: { change } }),
  inputs: {},
});

test.each([
  [{ steps: 3 }, /no option "steps"/],
  [{ operations: bank.operations }, /result of defineOperations/],
  [{ inputs: undefined }, /for inputs/],
  [{ inputs: { deposit: [1] } }, /list of inputs to try for "withdraw"/],
  [{ inputs: { ...free.inputs, close: [] } }, /no option "close"/],
  [{ inputs: { deposit: [], withdraw: [99] } }, /nothing was checked.*only 10/],
  [{ invariants: {} }, /nothing to check/],
  [{ invariants: { a: true } }, /function for the invariant "a"/],
  [{ invariants: { a: async () => false } }, /"a" returned a promise/],
  [{ invariants: { a: (n) => Number(n >= 0) } }, /"a" returned 1\. It must return true or false/],
  [{ invariants: { a: (n) => [n].filter((m) => m < 0) } }, /"a" returned an array of 0/],
  [{ invariants: { a: () => (n) => n >= 0 } }, /"a" returned a function/],
  [
    { ...lone((n, amounts) => n - (amounts.pop() ?? 0)), inputs: { change: [[7]] } },
    /input of "change" was changed/,
  ],
  [{ observe: () => refuseUnless(false) }, /observe threw: Refused/],
  [{ start: 10 }, /function for start/],
  [{ start: () => refuseUnless(false) }, /start threw: Refused/],
  [{ calls: 9 }, /from 1 to 8/],
  [{ replicas: 1 }, /from 2 to 8/],
  [{ limit: 0.5 }, /The limit/],
  [{ policy: { g: { withdraw: ["account"] } } }, /lacks the field "account"/],
  [lone(() => "many"), /"change" gave a value that does not fit/],
  [lone(async (n) => n), /"change" returned a promise/],
])("bad options are refused: %#", async (options, message) => {
  expect((await failure(() => checkInvariants({ ...free, ...options }))).message).toMatch(message);
});
