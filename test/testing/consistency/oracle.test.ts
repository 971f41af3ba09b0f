import { expect, test } from "vitest";
import { checkHistory } from "../../../src/testing/consistency/index.js";
import { range, runs, seeded } from "../../support/index.js";
import { MR, MW, RYW } from "./notation.js";
import { oracle } from "./oracle.js";

const SEED = Number(process.env.SEED ?? 1);

/** Reads return earlier writes, but with `wild` now and then a later one, or none that exists. */
function randomHistory(random, { mixed, wild }) {
  const sessions = 2 + random(2);
  const history = range(4 + random(5)).map((i) => {
    const place = { session: random(sessions), key: "xy"[random(2)] };
    return random(9) < (i < 2 ? 8 : 3)
      ? { ...place, kind: "write", value: i, uncertain: random(8) === 0 }
      : { ...place, kind: "read", strong: mixed && random(2) === 0 };
  });
  return history.map((op, i) => {
    if (op.kind === "write") return op;
    const writes = history
      .slice(0, wild ? undefined : i)
      .filter((w) => w.kind === "write" && w.key === op.key);
    const values = [null, ...writes.flatMap(({ value }) => [value, value])];
    return { ...op, value: wild && random(30) === 0 ? 99 : values[random(values.length)] };
  });
}

/** Options that each promise one thing more than the last, from nothing to everything. */
function ladder(random, mixed) {
  const promises = (mixed ? ["consistency", "strong"] : ["consistency"]).flatMap((level) =>
    [RYW, MR, MW, "causal"].map((name) => (last) => ({ [level]: [...last[level], name] })),
  );
  if (mixed) promises.push(...["writeThrough", "readBack"].map((link) => () => ({ [link]: true })));
  const rungs = [{ consistency: [], strong: mixed ? [] : undefined }];
  while (promises.length > 0) {
    const [promise] = promises.splice(random(promises.length), 1);
    rungs.push({ ...rungs.at(-1), ...promise(rungs.at(-1)) });
  }
  return rungs;
}

/** Holds the verdict to the oracle's, and requires the operations that are named to be inconsistent by themselves. */
function compare(history, options) {
  const report = checkHistory(history, options);
  const context = JSON.stringify({ history, options, report });
  expect(report.consistent, context).toBe(oracle(history, options));
  if (report.consistent) return report;
  const named = report.operations.map((index) => history[index]);
  const isSource = (op) => op.kind === "write" && named.some(({ value }) => value === op.value);
  const excerpt = history.filter((op) => named.includes(op) || isSource(op));
  // An uncertain write counts only by the read that shows that it happened.
  const happened = excerpt.map((op) => (op.uncertain ? { ...op, happened: true } : op));
  expect(oracle(happened, options), context).toBe(false);
  return report;
}

test("verdicts on random histories are the oracle's", () => {
  const random = seeded(SEED);
  const patterns = range(runs(100).numRuns).map((run) => {
    const mixed = run % 2 === 0;
    const rungs = ladder(random, mixed);
    return compare(randomHistory(random, { mixed, wild: true }), rungs[random(rungs.length)]).pattern;
  });
  expect(patterns).toEqual(expect.arrayContaining([undefined, "thin-air", "bad-visibility"]));
});

test.each([
  ["one level", false, 80, [RYW, MR, MW, "causal"]],
  ["two levels", true, 150, [RYW, MR, MW, "causal", "writeThrough", "readBack"]],
])("with %s, the promise that a history first breaks is the oracle's", (_, mixed, count, rules) => {
  const random = seeded(SEED);
  const messages = [];
  while (messages.length < runs(count).numRuns) {
    const [history, rungs] = [randomHistory(random, { mixed }), ladder(random, mixed)];
    if (checkHistory(history, rungs.at(-1)).consistent) continue;
    const broken = rungs.findIndex((options) => !checkHistory(history, options).consistent);
    // Most random histories merely miss a write of their own session.
    const ownWrites = { consistency: RYW, strong: mixed ? RYW : undefined };
    if (!checkHistory(history, ownWrites).consistent && random(10) > 0) continue;
    compare(history, rungs[broken - 1]);
    messages.push(compare(history, rungs[broken]).message);
  }
  for (const word of [...rules, "bad-initial-read", "bad-read", "bad-arbitration"])
    expect(messages.join()).toContain(word);
});
