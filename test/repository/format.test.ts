import { cpSync } from "node:fs";
import { join } from "node:path";
import { runWorkflow } from "mrdt";
import { expect, test } from "vitest";
import { Catalogue } from "../fixtures/catalogue.mjs";
import { Core } from "../fixtures/format.mjs";
import { fsck, open, plain, ROOT, tempPath } from "../support/index.js";

async function openFixture(type, name = "format-1") {
  const dir = tempPath();
  cpSync(join(ROOT, `test/fixtures/${name}.git`), dir, { recursive: true });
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
  expect(notes.toString()).toMatch(/^8888777755559999444<7><9>222<4>666<8>333<5><6>11110 .* 298 299😀$/);
  await a.update((v) => ({ ...v, votes: 0 }));
  fsck(dir);
});

test("the idempotency keys and the workflow of format 1 are remembered", async () => {
  const a = await (await openFixture(Core)).store.replica("a");
  const [{ head }, never] = [a, () => expect.unreachable()];
  await a.update(never, { idempotencyKey: "round 4" });
  const resumed = runWorkflow("w", async (step) => {
    expect(await step("first", a, never, { compensate: never })).toBe(2n);
    await step("second", a, never);
  });
  await expect(resumed).rejects.toThrow("failed: Refused.");
  expect(a.head).toBe(head);
});

test.each([Catalogue, undefined])(
  "the catalogue of format 1 opens whole, and accepts edits (%#)",
  async (type) => {
    const { dir, store } = await openFixture(type, "format-1-catalogue");
    const a = await store.replica("a");
    const { steps, doc, groceries, light, paint, roads, outline, shop } = a.value;
    expect(plain(a.value)).toMatchObject({
      heap: [1, 2, 3, 4, 5, 6, 7, 8, 9].map((n) => `job ${n}b`),
      ranks: [7, 8, 9],
      titles: ["Title 9", "Title 8", "Title 7"],
      open: true,
      budget: 35,
      shape: { kind: "box", value: 16 },
      cart: { tea: 45 },
      seat: "guest 7",
    });
    expect([steps.length, steps.slice(0, 3), groceries[0]]).toEqual([
      206,
      [6, 16, 26],
      { name: "item 3", amount: 19 },
    ]);
    expect([Object.keys(doc).slice(0, 3), doc.rows[29]]).toMatchObject([
      ["z", "version", "rows"],
      { name: "row 20", "by 1": true, "by 9": true },
    ]);
    expect([light.get(0, 0), light.get(0, 9), paint.get(3, 3)]).toEqual(["#000000", "#0000ff", "#ffffff"]);
    expect([roads.predecessors(11), outline.parent("n8"), shop.ownedBy("orders", "tea", 1).length]).toEqual([
      [0],
      "n9",
      9,
    ]);
    const { head } = a;
    expect(await a.update((v) => ({ ...v, doc: structuredClone(v.doc) }))).toBe(head);
    await a.update((v) => ({ ...v, steps: v.steps.move(0, 1) }));
    fsck(dir);
  },
);

test.each([
  ["format-1", "the application's type", Core],
  ["format-1-catalogue", "the application's type", Catalogue],
  ["format-1-catalogue", "the stored description", undefined],
])("merging the edits of %s again, by %s, gives the trees that it stored", async (name, _, type) => {
  const { store } = await openFixture(type, name);
  const { graph } = store.repo;
  const merges = [...store.log()].filter(({ kind }) => kind === "merge").map(({ id }) => graph.get(id));
  expect(merges).toHaveLength(10);
  for (const [i, { heads, tree }] of merges.entries()) {
    const again = await store.replica(`again-${i}`);
    await again.pull(...heads);
    expect(again.digest).toBe(tree);
  }
});
