import { expect, test } from "vitest";
import { checkHistory } from "../../../src/testing/consistency/index.js";
import { failure } from "../../support/index.js";

const write = { session: "a", kind: "write", key: "x", value: 1 };
const read = { ...write, kind: "read" };

test.each([
  [{ 0: write }, {}, "Expected an array of reads and writes, but got an object."],
  [[write, null], {}, "#1 of the history must be an object, but is null."],
  [new Array(1), {}, "#0 of the history must be an object, but is undefined."],
  [[{ ...write, kind: "put" }], {}, 'needs "read" or "write" for kind, but has the string "put"'],
  [[{ ...write, session: undefined }], {}, "for session, but has undefined"],
  [[{ ...write, key: ["x"] }], {}, "for key, but has an array of 1"],
  [[{ ...write, value: null }], {}, "for value, but has null"],
  [[{ ...write, value: Number.NaN }], {}, "for value, but has NaN"],
  [[{ ...read, value: undefined }], {}, "or null (unwritten) for value, but has undefined"],
  [[{ ...write, uncertain: "yes" }], {}, "needs true or false for uncertain"],
  [[{ ...write, strong: true }], {}, 'has the field "strong". A write has only'],
  [[{ ...read, uncertain: true }], {}, 'has the field "uncertain". A read has only'],
  [[write, read, { ...write, session: "b" }], {}, '#2 of the history writes 1 to "x", as #0 does.'],
  [[{ ...write, uncertain: true }, write], {}, "even a retry"],
  [[{ ...read, strong: true }], {}, "#0 of the history is a strong read."],
  [[], "causal", "Expected an object of options for checkHistory()"],
  [[], { weak: "causal" }, 'checkHistory() has no option "weak".'],
  [[], { consistency: null }, "for consistency, but got null"],
  [[], { strong: ["causal", "sequential"] }, 'for strong, but got the string "sequential"'],
  [[], { readBack: true }, "readBack links two levels, so it needs the option strong."],
  [[], { strong: "causal", writeThrough: 1 }, "true or false for writeThrough"],
])("%j with %j is refused", async (history, options, message) => {
  const error = await failure(() => checkHistory(history, options));
  expect(error.code).toBe("INVALID_ARGUMENT");
  expect(error.message).toContain(message);
});

test("a number and its digits are different sessions, keys and values", () => {
  const patternOf = (...history) => checkHistory(history).pattern;
  expect(patternOf({ ...write, session: 1 }, { ...read, session: "1", value: null })).toBeUndefined();
  expect(patternOf({ ...write, key: 1 }, { ...read, key: "1" })).toBe("thin-air");
  expect(patternOf(write, { ...read, value: "1" })).toBe("thin-air");
});

test("zero and the empty string are values, and a value may be written to several keys", () => {
  const history = [0, ""].flatMap((value) =>
    ["x", "__proto__"].flatMap((key) => [write, read].map((op) => Object.freeze({ ...op, key, value }))),
  );
  expect(checkHistory(Object.freeze(history))).toEqual({ consistent: true });
  expect(checkHistory([...history, { ...read, value: 0 }]).pattern).toBe("bad-read");
});
