import { describe, expect, test } from "vitest";
import { checkHistory } from "../../../src/testing/consistency/index.js";
import { historyOf, MR, MW, RYW } from "./notation.js";
import { oracle } from "./oracle.js";

/** The pattern, if any, once the oracle has agreed. */
function patternOf(sessions, options = {}) {
  const { consistent, pattern } = checkHistory(historyOf(sessions), options);
  expect(consistent).toBe(oracle(historyOf(sessions), options));
  return pattern;
}

test.each([
  ["thin-air", { a: "x=1 y=2", b: "x:1 x:2" }, [3]],
  ["bad-visibility", { a: "x:1 z=1 y=1", b: "y:1 z:1 x=1" }, [0, 2, 3, 5]],
  ["bad-initial-read", { a: "x=1 z=1 y=1", b: "y:1 z:1 x:-" }, [0, 2, 3, 5]],
  ["bad-read", { a: "x=1 y=1", b: "x:1 x=2", c: "x:2 y:1 x:1" }, [0, 2, 3, 4, 6]],
  ["bad-arbitration", { a: "x=1 y=1 x:2", b: "x=2 x:1" }, [0, 2, 3, 4]],
  ["bad-arbitration", { a: "x=1 y=1 y:2", b: "y=2 x=2 x:1" }, [0, 1, 2, 3, 4, 5]],
])("%s is named, with its operations and no bystander: %j", (pattern, sessions, operations) => {
  expect(patternOf(sessions)).toBe(pattern);
  expect(checkHistory(historyOf(sessions)).operations).toEqual(operations);
});

test.each([
  [RYW, { a: "x=1 x:-" }, [MR, MW]],
  [MR, { a: "x=1", b: "x:1 x:-" }, [RYW, MW]],
  [MW, { a: "x=1 y=1", b: "y:1 x:-" }, [RYW, MR]],
  ["causal", { a: "x=1", b: "x:1 y=1", c: "y:1 x:-" }, [RYW, MR, MW]],
])("%s rejects what the other guarantees allow", (guarantee, sessions, others) => {
  // What the read of y saw binds the read of x only under monotonic reads.
  const needed = guarantee === MW ? [MW, MR] : guarantee;
  expect(patternOf(sessions, { consistency: needed })).toBe("bad-initial-read");
  expect(patternOf(sessions)).toBe("bad-initial-read");
  expect(patternOf(sessions, { consistency: others })).toBeUndefined();
});

test("monotonic writes binds without monotonic reads, where the other level carries the write", () => {
  const crossed = { a: "x=1 y=1", b: "y:1 x:-!" };
  expect(patternOf(crossed, { consistency: MW, strong: [], writeThrough: true })).toBe("bad-initial-read");
  expect(patternOf(crossed, { consistency: [RYW, MR], strong: [], writeThrough: true })).toBeUndefined();
});

test("causal consistency allows what only a sequential store forbids", () => {
  expect(patternOf({ a: "x=1 y:-", b: "y=1 x:-" })).toBeUndefined();
  expect(patternOf({ a: "x=1", b: "y=1", c: "x:1 y:-", d: "y:1 x:-" })).toBeUndefined();
});

test("a read of a later write is rejected even if nothing is promised", () => {
  expect(patternOf({ a: "x:1 x=1" }, { consistency: [] })).toBe("bad-visibility");
});

describe("weak and strong reads", () => {
  const LINKS = [{}, { writeThrough: true }, { readBack: true }, { writeThrough: true, readBack: true }];
  const rejections = (sessions, levels) =>
    LINKS.map((link) => Boolean(patternOf(sessions, { ...levels, ...link })));

  test.each([
    ["writeThrough", { a: "x=1", b: "x:1 x:-!" }, [false, true, false, true]],
    ["readBack", { a: "x=1", b: "x:1! x:-" }, [false, false, true, true]],
    ["both", { a: "x=1", b: "x:1 y=1", c: "y:1! x:-" }, [false, false, false, true]],
  ])("a history that only %s rejects", (_, sessions, expected) => {
    expect(rejections(sessions, { consistency: MR, strong: "causal" })).toEqual(expected);
  });

  test.each([
    [MW, { a: "x=1 y=1", b: "y:1 x:-!" }, [RYW, MR]],
    ["causal", { a: "x=1", b: "x:1! y=1", c: "y:1 x:-!" }, [RYW, MR, MW]],
  ])("a write that crosses to the other level brings what %s demands there", (strong, sessions, weaker) => {
    expect(rejections(sessions, { consistency: [], strong })).toEqual([false, true, false, true]);
    expect(rejections(sessions, { consistency: [], strong: weaker })).not.toContain(true);
  });

  test("each read is held to its own level", () => {
    const levels = { consistency: MR, strong: "causal" };
    expect(patternOf({ a: "x=1 x:-" }, levels)).toBeUndefined();
    expect(patternOf({ a: "x=1 x:-!" }, levels)).toBe("bad-initial-read");
  });

  test("the levels share one order of writes, even if they are not linked", () => {
    const sessions = { a: "x=1", b: "x=2", c: "x:1 x:2", d: "x:2! x:1!" };
    expect(patternOf(sessions, { consistency: MR, strong: MR })).toBe("bad-arbitration");
  });

  /*
   * Operations A to I, rebuilt from the paper's text, which gives what each sees and the values of G and I. It does
   * not say whether I shares a session with G and H. The paper's strong reads are sequential, which implies causal.
   */
  test.each([
    ["bad-arbitration", { 2: "x=4 y=3", 3: "x=6" }],
    ["bad-read", { 2: "x=4 y=3 x=6" }],
  ])("Fig. 1 of the multilevel paper is a %s, though each level alone is correct", (pattern, writers) => {
    const sessions = { 1: "x=5 x:5! x:4 y:3! x:6! x:4", ...writers };
    const levels = { consistency: MR, strong: "causal" };
    const options = { ...levels, writeThrough: true, readBack: true };
    const [E, F, G, I] = [4, 5, 6, 8];
    expect(checkHistory(historyOf(sessions), options)).toMatchObject({
      pattern,
      operations: expect.arrayContaining([E, F, G, I]),
    });
    expect(rejections(sessions, levels)).toEqual([false, false, true, true]);
    expect(patternOf({ ...sessions, 1: "x=5 x:5! x:4 y:3! x:6! x:6" }, options)).toBeUndefined();
  });
});

test.each([
  ["may never happen", { a: "x=1? x:-" }, undefined],
  ["may happen", { a: "x=1?", b: "x:1" }, undefined],
  ["may happen after its session has gone on", { a: "x=1? x:- x=2 x:2 x:1" }, undefined],
  ["stays once it is read", { a: "x=1?", b: "x:1 x:-" }, "bad-initial-read"],
  ["follows what its session did before", { a: "y=1 x=1?", b: "x:1 y:-" }, "bad-initial-read"],
  ["does not free its session of the past", { a: "y=1 x=1? y:-" }, "bad-initial-read"],
  ["is not read before it is tried", { a: "x:1 x=1?" }, "bad-visibility"],
])("an uncertain write %s", (_, sessions, pattern) => {
  expect(patternOf(sessions)).toBe(pattern);
});

describe("messages", () => {
  test("a stale read is traced through the sessions", () => {
    const history = historyOf({ ann: "x=1 x=2", bob: "x:2 y=1?", carol: "y:1 x:1" });
    expect(checkHistory(history).message).toMatchInlineSnapshot(`
      "bad-read: #5 returned the value of #0, but must see #1, which overwrote it.

      #0  ann    write x = 1
      #1  ann    write x = 2
      #2  bob    read  x = 2
      #3  bob    write y = 1 (uncertain)
      #4  carol  read  y = 1
      #5  carol  read  x = 1

      #1 sees #0, an earlier write of its session (causal).
      #2 sees #1, whose value it returned.
      #3 sees #1, as #2 did earlier in its session (causal).
      #4 sees #3, whose value it returned.
      #4 sees #1, because it sees #3 and #3 sees #1 (causal).
      #5 sees #1, as #4 did earlier in its session (causal)."
    `);
  });

  test("a conflict of orders names the level and the rule of each step", () => {
    const history = historyOf({ a: "x=1 y=1", b: "x=2", c: "y:1 x:2! x:1" });
    const options = { consistency: [MR, MW], strong: [], writeThrough: true, readBack: true };
    expect(checkHistory(history, options).message).toMatchInlineSnapshot(`
      "bad-arbitration: no order of the writes fits all reads: #0 must be both older and newer than #2.

      #0  a  write x = 1
      #1  a  write y = 1
      #2  b  write x = 2
      #3  c  read  y = 1
      #4  c  read  x = 2 (strong)
      #5  c  read  x = 1

      #3 sees #1, whose value it returned.
      #3 sees #0, because it sees #1, a later write of the same session (monotonic-writes).
      #4 sees #0, as #3 did earlier in its session (writeThrough).
      So #0 is older than #2, whose value #4 returned instead.
      #4 sees #2, whose value it returned.
      #5 sees #2, as #4 did earlier in its session (readBack).
      So #2 is older than #0, whose value #5 returned instead."
    `);
  });

  test("a cycle is told step by step", () => {
    expect(checkHistory(historyOf({ a: "x:1 y=1", b: "y:1 x=1" })).message).toMatchInlineSnapshot(`
      "bad-visibility: #2 returned a value that can only have been written after it. Check that each session is listed in order.

      #0  a  read  x = 1
      #1  a  write y = 1
      #2  b  read  y = 1
      #3  b  write x = 1

      #2 returned the value of #1.
      #3 comes after #2 in their session.
      #0 returned the value of #3.
      #1 comes after #0 in their session."
    `);
  });

  test("recorded text is cut short, and cannot drive a terminal", () => {
    const text = "\u001b[2J\n".repeat(1000);
    const { message } = checkHistory([{ session: text, kind: "read", key: text, value: text }]);
    expect(message).not.toContain("\u001b");
    expect(message.split("\n")).toHaveLength(3);
    expect(message.length).toBeLessThan(1000);
  });
});
