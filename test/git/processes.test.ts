import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { counter, map, openStore, record } from "mrdt";
import { expect, test } from "vitest";
import { fsck, git, ROOT, range, seeded, tempPath } from "../support/index.js";

const Tally = record({ total: counter(), steps: map(counter()) });

function writer(...args) {
  const child = spawn(process.execPath, [join(ROOT, "test/support/writer.mjs"), ...args]);
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) child[stream].on("data", (data) => (output[stream] += data));
  const done = once(child, "close").then(([code, signal]) => ({
    code,
    signal,
    stderr: output.stderr,
    totals: (output.stdout.match(/^\d+$/gm) ?? []).map(Number),
  }));
  return { child, done, opened: Promise.race([once(child.stdout, "data"), done]) };
}

/** The total, checked against the other half of each update. */
async function totalIn(dir) {
  const store = await openStore({ type: Tally, dir });
  const { total, steps } = (await store.replica("shared")).value;
  expect([...steps.values()].reduce((sum, n) => sum + n, 0)).toBe(total);
  await store.close();
  return total;
}

test("case 15: a writer killed at 50 random moments loses no resolved update, and needs no repair", {
  tags: "soak",
}, async () => {
  const dir = tempPath();
  const random = seeded(1);
  let total = 0;
  for (const _ of range(50)) {
    const { child, done, opened } = writer(dir, "Infinity");
    await opened;
    // The first write may wait for the last victim's lock, so most kills count from there.
    if (random(5) > 0) await Promise.race([once(child.stdout, "data"), done]);
    setTimeout(() => child.kill("SIGKILL"), random(60));
    const { signal, stderr, totals } = await done;
    expect({ signal, stderr }).toEqual({ signal: "SIGKILL", stderr: "" });
    const resolved = totals.at(-1) ?? total;
    total = await totalIn(dir);
    expect([resolved, resolved + 1]).toContain(total);
  }
  expect(total).toBeGreaterThan(25);
  fsck(dir);
});

test.each(["durable", "deferred"])(
  "four %s processes that each add 100 on one replica total 400",
  async (mode) => {
    const dir = tempPath();
    const results = await Promise.all(range(4).map(() => writer(dir, "100", mode).done));
    expect(results.map(({ code, stderr }) => ({ code, stderr }))).toEqual(
      range(4).map(() => ({ code: 0, stderr: "" })),
    );
    expect(await totalIn(dir)).toBe(400);
    // Durable writers take turns, so each builds on the last and there is nothing to merge.
    if (mode === "durable") expect(git(dir, "rev-list", "--count", "shared")).toBe("401");
    fsck(dir);
  },
);

test("a reader keeps up while another process replaces the packs", { tags: "soak" }, async () => {
  const dir = tempPath();
  const { done, opened } = writer(dir, "300");
  await opened;
  const store = await openStore({ type: Tally, dir });
  let running = true;
  done.then(() => (running = false));
  while (running) {
    const { total, steps } = (await store.replica("shared")).value;
    expect([...steps.values()].reduce((sum, n) => sum + n, 0)).toBe(total);
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
  expect((await store.replica("shared")).value.total).toBe(300);
  await store.close();
});
