import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { counter, map, record } from "mrdt";
import { serve } from "mrdt/server";
import { expect, onTestFinished, test } from "vitest";
import { temporaryPath } from "../../src/git/fs/disk.js";
import { thisOwner } from "../../src/git/fs/owner.js";
import { gc } from "../../src/maintenance/gc.js";
import { commandsOn, refusal } from "../cli/terminal.js";
import { backdate, packFiles, reachableIds, storedIds } from "../git/maintenance.js";
import { eventually, replicaOf } from "../remote/hubs.js";
import { failure, fsck, git, open, pair, range, tempPath } from "../support/index.js";

const Stock = map(counter());
const fill = (stock) => range(300).reduce((all, i) => all.set(i, i), stock);
const packs = (dir) => packFiles(dir, ".pack").map((name) => join(dir, "objects/pack", name));

/** The replica `b` has two edits of its own, `first` and `tip`. */
async function sample(options = {}) {
  const dir = tempPath();
  const { store, a, b } = await pair(Stock, fill, { dir, ...options });
  const [first, tip] = [await b.update((m) => m.set(1, -1)), await b.update((m) => m.set(299, -1))];
  return { store, a, b, first, tip, refs: store.repo.git.refs, ...commandsOn(dir) };
}

test("garbage goes after its grace period, however often it is repacked meanwhile", async () => {
  const { dir, refs, tip, text, run } = await sample();
  await refs.remove("b");
  backdate(packs(dir), 10);
  for (const flags of [[], ["--prune", "never"], ["--prune", "11 days ago"]]) {
    await text("gc", ...flags);
    expect(storedIds(dir)).toContain(tip);
  }
  expect(await run(["gc", "--prune", "soon"])).toEqual(refusal(2, /Cannot read the time/));
  await text("gc", "--prune", "9 days ago");
  expect(storedIds(dir)).toEqual(reachableIds(dir));
  fsck(dir);
});

test.each([
  ["is young", (newest) => backdate([newest], 13)],
  ["is in a kept pack", (newest) => fs.writeFileSync(newest.replace(/pack$/, "keep"), "")],
])("garbage that %s keeps the old garbage that it leads to", async (_, spare) => {
  const { dir, refs, b, first, text } = await sample();
  const old = packs(dir);
  const tip = await b.update((m) => m.set(7, -1));
  const other = await (await b.fork("c")).update((m) => m.set(8, -1));
  for (const name of ["b", "c"]) await refs.remove(name);
  const holds = (pack) => git(dir, "verify-pack", "-v", pack).includes(tip);
  backdate(packs(dir), 15);
  spare(packs(dir).find((pack) => !old.includes(pack) && holds(pack)));
  await text("gc");
  expect([first, tip, other].map((id) => storedIds(dir).includes(id))).toEqual([true, true, false]);
  git(dir, "branch", "back", tip);
  fsck(dir);
});

test("all refs, reflogs and worktrees are roots, whichever program made them", async () => {
  const { dir, refs, a, text } = await sample();
  const tips = [];
  for (const i of range(5)) tips.push(await (await a.fork(`r${i}`)).update((m) => m.set("r", i)));
  git(dir, "tag", "-a", "-m", "Note", "v1", tips[0]);
  git(dir, "update-ref", "refs/other/tool", tips[1]);
  git(dir, "pack-refs", "--all");
  git(dir, "update-ref", `refs/mrdt/keys/${"a".repeat(64)}`, tips[2]);
  git(dir, "update-ref", "--create-reflog", "refs/logged", tips[3]);
  git(dir, "update-ref", "refs/logged", a.head);
  const tree = tempPath("tree");
  git(dir, "worktree", "add", "--detach", tree, tips[4]);
  fs.symlinkSync("target", join(tree, "link"));
  fs.writeFileSync(join(tree, "run"), "", { mode: 0o755 });
  git(tree, "add", ".");
  git(tree, "update-index", "--add", "--cacheinfo", `160000,${"1".repeat(40)},module`);
  git(tree, "commit", "-m", "Foreign");
  git(tree, "branch", "foreign");
  fs.writeFileSync(join(tree, "staged"), "not committed");
  git(tree, "add", "staged");
  const staged = git(tree, "rev-parse", ":staged");
  for (const name of ["b", ...range(5).map((i) => `r${i}`)]) await refs.remove(name);
  const needed = [...reachableIds(dir), staged].sort();
  expect(needed).toEqual(expect.arrayContaining(tips));
  await text("gc", "--prune", "now");
  expect(storedIds(dir)).toEqual(needed);
  fsck(dir);
});

test.each([
  ["its file is damaged", "junk\n"],
  ["its commit is missing", `${"1".repeat(40)}\n`],
])("while a branch is unreadable as %s, gc packs and drops nothing", async (_, content) => {
  const { dir, refs, run, text } = await sample();
  const stored = storedIds(dir);
  fs.writeFileSync(join(dir, "refs/heads/b"), content);
  expect(await run(["gc", "--prune", "now"])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/Nothing is dropped.*refs\/heads\/b/s),
  });
  expect([storedIds(dir), packs(dir).length]).toEqual([stored, 1]);
  await refs.remove("b");
  await text("gc", "--prune", "now");
  expect(storedIds(dir)).toEqual(reachableIds(dir));
});

test("a removed branch is freed from the pack and the commit graph that git gc made", async () => {
  const { dir, refs, text } = await sample();
  git(dir, "gc", "--quiet");
  await text("gc", "--prune", "now");
  expect(packFiles(dir, ".bitmap")).toHaveLength(1);
  await refs.remove("b");
  await text("gc", "--prune", "now");
  expect([storedIds(dir), packFiles(dir, ".bitmap")]).toEqual([reachableIds(dir), []]);
  fsck(dir);
});

test("garbage that Git puts on a branch while gc runs stays", async () => {
  let revive = () => {};
  const renameSync = (from, to) => {
    if (to.endsWith(".idx")) revive();
    fs.renameSync(from, to);
  };
  const { dir, store, refs, first, tip } = await sample({ fs: { ...fs, renameSync } });
  await refs.remove("b");
  revive = () => git(dir, "update-ref", "refs/heads/back", first);
  await gc(store, { grace: 0 });
  expect(storedIds(dir)).toEqual(reachableIds(dir));
  expect([first, tip].map((id) => storedIds(dir).includes(id))).toEqual([true, false]);
});

test("a running hub takes a branch again after it was removed and pruned, with its type", async () => {
  const { dir, text } = commandsOn(tempPath());
  const server = await serve({ dir, port: 0 });
  onTestFinished(() => server.close());
  const local = { dir: tempPath() };
  const older = await replicaOf(record({ n: counter() }), "old", local);
  await older.sync(server.url);
  await older.fork("new");
  const newer = await replicaOf(record({ n: counter(), more: Stock }), "new", local);
  for (const n of range(3)) {
    await newer.update((value) => ({ n, more: fill(value.more) }));
    await newer.sync(server.url);
  }
  git(dir, "update-ref", "-d", "refs/heads/new");
  await text("gc", "--prune", "now");
  expect(storedIds(dir)).not.toContain(newer.head);
  await newer.sync(server.url);
  expect(git(dir, "rev-parse", "new")).toBe(newer.head);
  fsck(dir);
});

test("live sync goes on after a merge commit that it had received was pruned", async () => {
  const [dir, server] = [tempPath(), await serve({ dir: tempPath(), port: 0 })];
  onTestFinished(() => server.close());
  const { a, b } = await pair(Stock, fill);
  for (const replica of [a, b]) await replica.update((m) => m.set(replica.name, 1));
  const store = await open(Stock, { dir, onWarning: () => {} });
  const live = await store.replica("live");
  await live.pull(a, b);
  await a.pull(b);
  await a.flush(server.url);
  const connection = await live.connect(server.url.replace("http", "ws"));
  onTestFinished(() => connection.close());
  await eventually(() => expect(storedIds(dir)).toContain(a.head));
  // As if its time had run out.
  for (const keep of packFiles(dir, ".keep")) fs.rmSync(join(dir, "objects/pack", keep), { force: true });
  await commandsOn(dir).text("gc", "--prune", "now");
  expect(storedIds(dir)).not.toContain(a.head);
  await a.update((m) => m.set("later", 1));
  await a.flush(server.url);
  await eventually(() => expect(live.value.get("later")).toBe(1));
  fsck(dir);
});

test("removing a remote deletes its refs, loose, packed or symbolic, and no other remote's", async () => {
  const { dir, refs, a, tip, text } = await sample();
  for (const name of ["origin", "origin2"]) await text("remote", "add", name, tempPath());
  git(dir, "config", "remote.origin/inner.url", tempPath());
  const others = ["refs/remotes/origin/inner/a", "refs/remotes/origin2/a"];
  for (const ref of others) git(dir, "update-ref", ref, a.head);
  git(dir, "update-ref", "refs/remotes/origin/packed", tip);
  git(dir, "pack-refs", "--all");
  git(dir, "update-ref", "--create-reflog", "refs/remotes/origin/team/b", tip);
  git(dir, "symbolic-ref", "refs/remotes/origin/HEAD", "refs/remotes/origin/packed");
  await refs.remove("b");
  await text("remote", "remove", "origin");
  expect(git(dir, "for-each-ref", "--format=%(refname)", "refs/remotes").split("\n")).toEqual(others);
  await text("gc", "--prune", "now");
  expect(storedIds(dir)).not.toContain(tip);
  fsck(dir);
});

test("the writer of a replica that was removed and pruned is told so", async () => {
  const { b, text } = await sample();
  await text("remove", "b", "--force");
  await text("gc", "--prune", "now");
  const { code, message } = await failure(() => b.update((m) => m.set(1, 1)));
  expect([code, message]).toEqual(["DAMAGED", expect.stringContaining("replica was removed")]);
});

test("gc says when it keeps garbage for its age", async () => {
  const { dir, refs, text } = await sample();
  expect(await text("gc")).not.toContain("--prune");
  await refs.remove("b");
  const spared = storedIds(dir).length - reachableIds(dir).length;
  expect(await text("gc")).toMatch(new RegExp(`Kept ${spared} unreachable objects.*--prune now`));
  expect(await text("gc", "--prune", "now")).not.toContain("--prune");
});

test("gc.pid stops gc, which names it, unless its process is known to be dead", async () => {
  const { dir, run, text } = await sample();
  const dead = spawnSync("true").pid;
  for (const owner of [`${process.pid} ${hostname()}`, `${dead} not-${hostname()}`]) {
    fs.writeFileSync(join(dir, "gc.pid"), owner);
    expect(await run(["gc"])).toEqual(refusal(1, /repacking.*gc\.pid/s));
  }
  fs.writeFileSync(join(dir, "gc.pid"), `${dead} ${hostname()}`);
  await text("gc");
  expect(packs(dir)).toHaveLength(1);
});

test("gc keeps Git's list of packs true", async () => {
  const { dir, text } = await sample();
  git(dir, "update-server-info");
  await text("gc");
  const list = fs.readFileSync(join(dir, "objects/info/packs"), "utf8");
  expect(list).toBe(`P ${packFiles(dir, ".pack")}\n\n`);
});

test("gc leaves an old keep file of a living process", async () => {
  const { dir, text } = await sample();
  const files = ["keep", `mrdt.${thisOwner()}`].map((ending) => packs(dir)[0].replace(/pack$/, ending));
  for (const file of files) fs.writeFileSync(file, "");
  backdate(files, 1);
  await text("gc");
  expect(files.filter(fs.existsSync)).toEqual(files);
});

test("gc removes the old probes of killed writers, and no other file", async () => {
  const { dir, text } = await sample();
  const files = [temporaryPath(dir), `${temporaryPath(dir)}-é`, join(dir, "tmp_notes"), temporaryPath(dir)];
  for (const file of files) fs.writeFileSync(file, "");
  backdate(files.slice(0, 3), 1);
  await text("gc");
  expect(files.filter(fs.existsSync)).toEqual(files.slice(2));
});
