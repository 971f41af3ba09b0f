import { counter } from "mrdt";
import { expect, test } from "vitest";
import { codeOf, fsck, git, pair, tempPath } from "../support/index.js";

test("a tag is a Git tag, and a revision", async () => {
  const dir = tempPath();
  const { store, a } = await pair(counter(), () => 1, { dir, durable: false });
  const second = await a.update(() => 2);
  await store.tag("release/1.0", "a");
  expect(git(dir, "rev-parse", "refs/tags/release/1.0^{commit}")).toBe(second);
  fsck(dir);
  await a.update(() => 3);
  expect([store.at("release/1.0"), store.at("release/1.0~1"), store.replicas()]).toEqual([2, 1, ["a", "b"]]);
  await store.untag("release/1.0");
  await store.tag("release", "a~1");
  expect([...store.tags()]).toEqual([["release", second]]);
});

test("annotated and packed tags of stock Git are read and removed", async () => {
  const dir = tempPath();
  const { store, a } = await pair(counter(), () => 1, { dir });
  git(dir, "tag", "-a", "v1", "-m", "One", "a");
  git(dir, "tag", "-a", "v2", "-m", "A tag of a tag", "v1");
  git(dir, "tag", "tree", a.digest);
  git(dir, "gc", "--quiet");
  expect(Object.fromEntries(store.tags())).toEqual({ v1: a.head, v2: a.head });
  await store.untag("v1");
  expect([git(dir, "tag"), store.at("v2")]).toEqual(["tree\nv2", 1]);
  expect(await codeOf(() => store.at("v1"))).toBe("UNKNOWN_REVISION");
  fsck(dir);
});

test("a tag never moves, and bad names are refused", async () => {
  const { store, a } = await pair(counter(), () => 1);
  await Promise.all([store.tag("v1", "a"), store.tag("v1", a.head)]);
  expect(await codeOf(() => store.tag("v1", "a~1"))).toBe("TAG_EXISTS");
  for (const name of ["v1/x", "b", "HEAD", "../x", "", 7])
    expect(await codeOf(() => store.tag(name, "a"))).toBe("INVALID_NAME");
  expect(await codeOf(() => store.tag("v2", "nobody"))).toBe("UNKNOWN_REVISION");
  expect(await codeOf(() => store.untag("v2"))).toBe("UNKNOWN_REVISION");
  expect([...store.tags()]).toEqual([["v1", a.head]]);
});
