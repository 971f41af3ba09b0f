import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { counter, map } from "mrdt";
import { expect, onTestFinished, test } from "vitest";
import { makeObject } from "../../src/git/object.js";
import { commandsOn, refusal } from "../cli/terminal.js";
import { fsck, git, pair, ROOT, range, tempPath } from "../support/index.js";

const allObjects = (dir) => git(dir, "cat-file", "--batch-all-objects", "--batch-check");

async function sample() {
  const dir = tempPath();
  const fill = (stock) => range(300).reduce((all, i) => all.set(i, i), stock);
  const { store, a, b } = await pair(map(counter()), fill, { dir });
  for (const i of range(6)) await (i < 4 ? b : a).update((stock) => stock.set(i, -1));
  await a.pull(b);
  return { store, a, ...commandsOn(dir) };
}

test("gc shrinks a store to one pack, and keeps every object", async () => {
  const { store, a, dir, json } = await sample();
  await store.repo.git.objects.write([makeObject("blob", Buffer.from("on no branch yet"))]);
  git(dir, "tag", "-a", "-m", "Loose", "v1", "a");
  const objects = allObjects(dir);
  const { before, after } = await json("gc");
  expect([before.looseObjects, after]).toMatchObject([1, { packs: 1, looseObjects: 0 }]);
  expect(after.bytes).toBeLessThan(before.bytes / 2);
  expect(allObjects(dir)).toBe(objects);
  fsck(dir);
  expect(await json("gc")).toEqual({ before: after, after });
  expect(await json("stats")).toEqual({
    ...after,
    ...{ type: "map", replicas: 2, tags: 1, edits: 7, merges: 1 },
    authors: [
      { replica: "b", edits: 4 },
      { replica: "a", edits: 3 },
    ],
  });
  await a.update((stock) => stock.set(299, 0));
  expect(await json("show", "299")).toBe(0);
});

test("gc removes nothing from a damaged store, or while Git is collecting", async () => {
  const { dir, run } = await sample();
  const packDir = join(dir, "objects/pack");
  const files = readdirSync(packDir);
  const pack = join(
    packDir,
    files.find((name) => name.endsWith(".pack")),
  );
  writeFileSync(pack, readFileSync(pack).fill(0, 20, 40));
  expect(await run(["gc"])).toEqual(refusal(1, /Damaged/));
  writeFileSync(join(dir, "gc.pid"), "");
  expect(await run(["gc"])).toEqual(refusal(1, /Another program is repacking/));
  expect(readdirSync(packDir)).toEqual(files);
});

test.each(["durable", "deferred"])("gc and fsck run beside a %s writer", async (mode) => {
  const { dir, json } = commandsOn(tempPath());
  const count = mode === "durable" ? 60 : 300;
  const writer = spawn(process.execPath, [join(ROOT, "test/support/writer.mjs"), dir, String(count), mode]);
  onTestFinished(() => writer.kill("SIGKILL"));
  const closed = once(writer, "close");
  await once(writer.stdout, "data");
  do await Promise.all([json("gc"), json("gc"), json("fsck")]);
  while (writer.exitCode === null);
  expect(await closed).toEqual([0, null]);
  expect(await json("show", "total")).toBe(count);
  fsck(dir);
});
