import fs from "node:fs";
import { join } from "node:path";
import { counter } from "mrdt";
import { expect, test } from "vitest";
import { bareRepository, increment, replicaOf } from "../remote/hubs.js";
import { codeOf, failure, fsck, git, open, tempPath } from "../support/index.js";

async function storeWith(...names) {
  const dir = tempPath();
  const store = await open(counter(), { dir });
  for (const name of names) await (await store.replica(name)).update(increment);
  return { dir, store, refs: store.repo.git.refs };
}

test.each([false, true])(
  "a branch is removed only from where it is expected (packed: %s)",
  async (packed) => {
    const { dir, store, refs } = await storeWith("a/b/c", "z");
    const tip = refs.get("a/b/c");
    git(dir, "update-ref", "--create-reflog", "refs/heads/a/b/c", refs.get("z"));
    git(dir, "update-ref", "refs/heads/a/b/c", tip);
    if (packed) git(dir, "pack-refs", "--all");
    expect([await refs.remove("a/b/c", refs.get("z")), await refs.remove("a"), refs.get("a/b/c")]).toEqual([
      false,
      false,
      tip,
    ]);
    expect([await refs.remove("a/b/c", tip), await refs.remove("a/b/c")]).toEqual([true, false]);
    expect([store.replicas(), git(dir, "symbolic-ref", "HEAD")]).toEqual([["z"], "refs/heads/z"]);
    expect(["refs/heads/a", "logs/refs/heads/a"].filter((path) => fs.existsSync(join(dir, path)))).toEqual(
      [],
    );
    await store.replica("a");
    fsck(dir);
  },
);

test("a branch that Git moves while its removal waits is not removed", async () => {
  const { dir, refs } = await storeWith("a", "b");
  const lock = join(dir, "refs/heads/a.lock");
  fs.writeFileSync(lock, `${refs.get("b")}\n`);
  const removal = refs.remove("a", refs.get("a"));
  await new Promise(setImmediate);
  fs.renameSync(lock, join(dir, "refs/heads/a"));
  expect([await removal, refs.get("a")]).toEqual([false, refs.get("b")]);
});

test("a branch whose file is damaged is removed, with its packed self", async () => {
  const { dir, store, refs } = await storeWith("a", "b");
  const tip = refs.get("a");
  git(dir, "pack-refs", "--all");
  fs.writeFileSync(join(dir, "refs/heads/a"), "\0\0\0");
  expect([await refs.remove("a", tip), await refs.remove("a")]).toEqual([false, true]);
  expect([store.replicas(), store.at("HEAD")]).toEqual([["b"], 1]);
  fsck(dir);
});

test("case 46: a symbolic ref is another name to read a replica by, and no replica itself", async () => {
  const { dir, store, refs } = await storeWith("a");
  git(dir, "symbolic-ref", "refs/heads/master", "refs/heads/a");
  git(dir, "symbolic-ref", "refs/heads/dangling", "refs/heads/none");
  git(dir, "symbolic-ref", "HEAD", "refs/heads/master");
  expect([store.replicas(), store.at("master"), refs.defaultName()]).toEqual([["a"], 1, "a"]);
  const b = await replicaOf(counter(), "b");
  await b.sync(dir);
  await (await store.replica("a")).sync(bareRepository());
  expect(b.value).toBe(1);
  const refusal = { code: "INVALID_NAME", message: expect.stringMatching(/symbolic ref to "refs\/heads\//) };
  expect(await failure(async () => (await store.replica("master")).update(increment))).toMatchObject(refusal);
  expect(await failure(() => store.replica("dangling"))).toMatchObject(refusal);
  expect([await refs.remove("master"), store.at("a")]).toEqual([true, 1]);
  fs.writeFileSync(join(dir, "refs/heads/loop"), "ref: refs/heads/loop\n");
  expect(await codeOf(() => store.at("loop"))).toBe("DAMAGED");
});
