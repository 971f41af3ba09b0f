import fs from "node:fs";
import { join } from "node:path";
import { counter } from "mrdt";
import { expect, test } from "vitest";
import { gc } from "../../src/maintenance/gc.js";
import { hashKeys } from "../../src/sync/claims.js";
import { commandsOn } from "../cli/terminal.js";
import { storedIds } from "../git/maintenance.js";
import { bareRepository, eventually, increment } from "../remote/hubs.js";
import { fsck, git, open } from "../support/index.js";
import { claim } from "../sync/support.js";

const KEY = `refs/mrdt/keys/${hashKeys("k")[0]}`;

async function sample() {
  const [dir, store] = [bareRepository(), await open(counter())];
  const [a, b, gone, late] = await Promise.all(["a", "b", "gone", "late"].map((name) => store.replica(name)));
  const { text } = commandsOn(dir);
  const remove = () => store.removeReplica("gone", { remote: dir, force: true });
  return { dir, store, a, b, gone, late, remove, text, prune: () => text("gc", "--prune", "now") };
}

test("gc frees a removed winner, and an update that missed the winner before it still loses", async () => {
  const { dir, store, a, gone, late, remove, prune } = await sample();
  await late.update(increment);
  const earlier = await a.exclusive(dir, "k", increment);
  const lost = await gone.exclusive(dir, ["k", "other"], increment);
  await prune();
  expect(git(dir, "rev-parse", KEY)).toBe(lost);
  await remove();
  await prune();
  expect(storedIds(dir)).not.toContain(lost);
  expect(git(dir, "rev-parse", KEY)).toBe(earlier);
  expect(await claim(store, late, dir, "k")).toBe(false);
  await late.exclusive(dir, "k", increment);
  expect(late.value).toBe(3);
  fsck(dir);
});

test("a key whose whole history is removed is free for anyone", async () => {
  const { dir, store, gone, late, remove, text } = await sample();
  const lost = await gone.exclusive(dir, "k", increment);
  await remove();
  await gc(await open(counter(), { dir }), { grace: 0 });
  expect(storedIds(dir)).not.toContain(lost);
  await late.update(increment);
  expect(await claim(store, late, dir, "k")).toBe(true);
  await text("fsck");
});

test("a key waits until one commit holds all that is kept of its history", async () => {
  const { dir, store, a, b, gone, late, remove, prune } = await sample();
  await b.update(increment);
  await b.sync(dir);
  await late.pull(b);
  await late.update(increment);
  await a.update(increment);
  expect(await claim(store, a, dir, "k")).toBe(true);
  const lost = await gone.exclusive(dir, "k", increment);
  await remove();
  await prune();
  expect(git(dir, "rev-parse", KEY)).toBe(lost);
  await b.sync(dir);
  await prune();
  expect(storedIds(dir)).not.toContain(lost);
  expect(await claim(store, late, dir, "k")).toBe(false);
});

test("gc leaves a key whose branch is about to follow it, or cannot be read", async () => {
  const dir = bareRepository();
  const store = await open(counter(), { dir, onWarning() {} });
  const slow = await store.replica("slow");
  const [start, edit] = [slow.head, await slow.update(increment)];
  git(dir, "update-ref", KEY, edit);
  const ref = join(dir, "refs/heads/slow");
  fs.writeFileSync(ref, "torn");
  await gc(store, { grace: 0 });
  fs.writeFileSync(ref, `${start}\n`);
  fs.writeFileSync(`${ref}.lock`, `${edit}\n`);
  const done = gc(store, { grace: 0 });
  // One ticket is for the key, and one for the branch that it waits on.
  await eventually(() => expect(fs.readdirSync(join(dir, "mrdt-turns")).length).toBe(2));
  fs.renameSync(`${ref}.lock`, ref);
  await done;
  expect(git(dir, "rev-parse", KEY)).toBe(edit);
});
