import { execFileSync } from "node:child_process";
import { cpSync } from "node:fs";
import { counter, map } from "mrdt";
import { expect, test } from "vitest";
import { receivePack } from "../../src/git/pack/receive.js";
import { packFor } from "../../src/remote/pack-objects.js";
import { fsck, git, open, range, tempPath } from "../support/index.js";

const idle = () => {};

test("a chunk that changes and changes back is no delta of itself", async () => {
  const [dir, copy] = [tempPath(), tempPath()];
  const store = await open(map(counter()), { dir });
  const a = await store.replica("a");
  const before = await a.update((m) => range(500).reduce((all, i) => all.set(i, 0), m));
  cpSync(dir, copy, { recursive: true });
  for (const n of [1, 0, 2]) await a.update((m) => m.set(7, n));
  const pack = await packFor(store.repo, [a.head], [before], idle);

  const { objects } = (await open(map(counter()), { dir: copy })).repo.git;
  expect((await receivePack(pack, objects, 1e9, idle)).has(a.digest)).toBe(true);
  execFileSync("git", ["-C", copy, "index-pack", "--stdin", "--fix-thin", "--strict"], {
    input: pack,
    stdio: "pipe",
  });
  git(copy, "update-ref", "refs/heads/a", a.head);
  fsck(copy);
});
