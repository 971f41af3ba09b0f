import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Core } from "./fixtures/format.mjs";
import { fsck, open, ROOT, tempPath } from "./support/index.js";

async function openFixture(type) {
  const dir = tempPath();
  cpSync(join(ROOT, "test/fixtures/format-1.git"), dir, { recursive: true });
  return { dir, store: await open(type, { dir }) };
}

test.each([Core, undefined])("format 1 opens whole, and accepts edits (%#)", async (type) => {
  const { dir, store } = await openFixture(type);
  const a = await store.replica("a");
  const { votes, title, spot, stock, tags, jobs, notes } = a.value;
  expect([votes, title, stock.get("shared"), stock.get(299)]).toEqual([
    45,
    "Edit 9",
    { count: 45 },
    { count: 299 },
  ]);
  expect(spot).toEqual([-9, { big: 2n ** 70n, when: new Date(9), $key: [undefined, NaN, Uint8Array.of(9)] }]);
  expect([[...stock].length, tags.has(9), [...jobs].at(-1)]).toEqual([292, true, "job 9b"]);
  expect(notes.toString()).toMatch(/^9999.* 298 299😀$/);
  await a.update((v) => ({ ...v, votes: 0 }));
  fsck(dir);
});

test("merging the edits of format 1 again gives the trees that it stored", async () => {
  const { store } = await openFixture(Core);
  const { graph } = store.workspace.repo;
  const merges = [...store.log()].filter(({ kind }) => kind === "merge").map(({ id }) => graph.get(id));
  expect(merges).toHaveLength(10);
  for (const [i, { heads, tree }] of merges.entries()) {
    const again = await store.replica(`again-${i}`);
    await again.pull(...heads);
    expect(again.digest).toBe(tree);
  }
});
