import { expect, test } from "vitest";
import { checkHistory } from "../../../src/testing/consistency/index.js";
import { codeOf, range, seeded } from "../../support/index.js";

/** A run of replicas that copy one another's whole state, in which the greater value wins. It is causal. */
function simulate(length) {
  const random = seeded(1);
  const replicas = range(8).map(() => new Map());
  return range(length).map((time) => {
    const [session, key] = [random(8), random(20)];
    const state = replicas[session];
    const strong = random(5) === 0;
    if (strong) for (const [k, v] of replicas[random(8)]) state.set(k, Math.max(v, state.get(k) ?? v));
    if (random(2) === 0) return { session, kind: "read", key, value: state.get(key) ?? null, strong };
    state.set(key, time);
    return { session, kind: "write", key, value: time };
  });
}

test("one stale read is found among ten thousand operations, however the sessions are interleaved", () => {
  const options = { strong: "causal", writeThrough: true, readBack: true };
  const history = simulate(10_000).sort((a, b) => a.session - b.session);
  expect(checkHistory(history, options)).toEqual({ consistent: true });

  const { key, value } = history.find(({ kind }) => kind === "write");
  const { pattern, operations } = checkHistory(
    [...history, { session: 7, kind: "read", key, value }],
    options,
  );
  expect(pattern).toBe("bad-read");
  expect(operations.at(-1)).toBe(history.length);
  expect(operations.length).toBeLessThan(20);
});

test("a chain through thousands of sessions is followed to its end, and abridged in the message", () => {
  const length = 5000;
  const relay = range(length)
    .reverse()
    .flatMap((i) => [
      { session: i, kind: "read", key: i, value: i === 0 ? null : 1 },
      { session: i, kind: "write", key: i + 1, value: 1 },
    ]);
  const report = checkHistory([...relay, { session: length - 1, kind: "read", key: 1, value: null }]);
  expect(report.pattern).toBe("bad-initial-read");
  expect(report.operations).toHaveLength(2 * length - 1);
  expect(report.message.split("\n").length).toBeLessThan(100);
});

test("a history that would take too much memory is refused", async () => {
  const history = range(32_000).map((value) => ({ session: 0, kind: "write", key: 0, value }));
  expect(await codeOf(() => checkHistory(history))).toBe("TOO_LARGE");
});
