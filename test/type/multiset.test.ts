import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import fc from "fast-check";
import { openStore } from "mrdt";
import { checkConvergence } from "mrdt/testing";
import { expect, onTestFinished, test } from "vitest";
import { multiset } from "../../examples/multiset/multiset.js";
import { counts, fsck, open, pair, plain, ROOT, range, tempPath } from "../support/index.js";

test("it converges", () => {
  const input = fc.tuple(fc.constantFrom("a", "b", "c"), fc.integer({ min: -2, max: 3 }));
  const add = { input, change: (m, [item, count]) => m.add(item, count) };
  const invariant = (m) => Object.values(m.toJSON()).every((count) => count > 0);
  const options = { type: multiset, operations: { add }, invariant, seed: 1, runs: 40 };
  expect(() => checkConvergence(options)).not.toThrow();
});

test("diff, paths, blame and undo go by item", async () => {
  const { store, a, b } = await pair(multiset, (m) => m.add("tea", 2).add("jam"));
  const start = a.head;
  await a.update((m) => m.add("tea").add("jam", -1));
  await b.update((m) => m.add("tea"));
  await a.sync(b);
  expect([...store.diff(start, "a")]).toEqual([
    { path: ["jam"], kind: "count", before: 1, after: 0, delta: -1 },
    { path: ["tea"], kind: "count", before: 2, after: 4, delta: 2 },
  ]);
  expect(store.at("b", ["tea"])).toBe(4);
  expect(JSON.stringify([...store.blame("b", ["jam"])])).toContain('"replica":"a"');
  await a.undo();
  expect(plain(a.value)).toEqual({ jam: 1, tea: 3 });
});

test("among 20,000 items, a read, a merge and a diff load few objects", async () => {
  const dir = tempPath();
  const { store, a, b } = await pair(
    multiset,
    (m) => range(20_000).reduce((n, i) => n.add(`item number ${i}`), m),
    { dir },
  );
  expect(counts(store).written).toBeGreaterThan(100);
  await a.update((m) => m.add("item number 10"));
  await b.update((m) => m.add("item number 7777", 2));
  await store.close();

  const cold = await openStore({ type: multiset, dir });
  const ours = await cold.replica("a");
  expect(ours.value.count("item number 5432")).toBe(1);
  expect(counts(cold).read).toBeLessThanOrEqual(12);
  await ours.pull(await cold.replica("b"));
  expect(Array.from(cold.diff("a~1", "a"), ({ path, after }) => [...path, after])).toEqual([
    ["item number 7777", 3],
  ]);
  await cold.close();
  expect(counts(cold).read).toBeLessThanOrEqual(40);
  expect(counts(cold).written).toBeLessThanOrEqual(12);
});

test("it syncs through a hub, in another process, that lacks its code", async () => {
  const dir = tempPath();
  const hub = spawn(process.execPath, [join(ROOT, "dist/cli/main.js"), "serve", "-C", dir, "--port", "0"]);
  const exited = once(hub, "close");
  onTestFinished(() => hub.kill() && exited);
  const [line] = await Promise.race([once(hub.stdout, "data"), exited]);
  const [url] = /ws:\/\/[\d.:]+/.exec(String(line));

  const [a, b] = [await (await open(multiset)).replica("a"), await (await open(multiset)).replica("b")];
  await a.update((m) => range(1000).reduce((n, i) => n.add(`word ${i}`), m));
  await b.update((m) => m.add("word 1", 4));
  for (const replica of [a, b, a]) await replica.sync(url);
  expect([a.value.count("word 1"), b.value.count("word 999"), a.digest]).toEqual([5, 1, b.digest]);
  fsck(dir);
});
