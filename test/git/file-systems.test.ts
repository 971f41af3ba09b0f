import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { counter } from "mrdt";
import { expect, test } from "vitest";
import { Disk } from "../../src/git/fs/disk.js";
import { LockQueue } from "../../src/git/fs/lock-queue.js";
import { gc } from "../../src/maintenance/gc.js";
import { commandsOn } from "../cli/terminal.js";
import { increment, replicaOf } from "../remote/hubs.js";
import { codeOf, failure, fsck, git, open, ROOT, range, tempPath } from "../support/index.js";
import { backdate, storedIds } from "./maintenance.js";

const [HOUR, DAY] = [3_600_000, 86_400_000];

/** `node:fs` on a drive whose clock is `skew` milliseconds ahead of ours. */
function skewed(skew) {
  const shifted = (stats) => stats && Object.assign(stats, { mtimeMs: stats.mtimeMs + skew });
  return {
    ...fs,
    statSync: (...args) => shifted(fs.statSync(...args)),
    fstatSync: (fd) => shifted(fs.fstatSync(fd)),
  };
}

test.each([-45_000, 2 * HOUR])("case 33: with file times off by %i ms, live locks hold", async (skew) => {
  const dir = tempPath();
  const a = await replicaOf(counter(), "a", { dir, fs: skewed(skew) });
  const queue = () => new LockQueue(new Disk(skewed(skew)), dir);
  const turn = await queue().take("key");
  expect(await queue().tryTake("key")).toBeUndefined();
  turn.end();

  const lock = join(dir, "refs/heads/a.lock");
  fs.writeFileSync(lock, "Git's");
  const update = a.update(increment);
  await setTimeout(100);
  expect([a.value, fs.readFileSync(lock, "utf8")]).toEqual([0, "Git's"]);
  fs.rmSync(lock);
  await update;
});

test.each([-45_000, 2 * HOUR])("case 33: with file times off by %i ms, dead locks go", async (skew) => {
  const dir = tempPath();
  await replicaOf(counter(), "a", { dir });
  const queue = () => new LockQueue(new Disk(skewed(skew)), dir);
  await queue().take("key");
  backdate([join(dir, "mrdt-turns", fs.readdirSync(join(dir, "mrdt-turns"))[0])], 31_000 / DAY);
  expect(await queue().tryTake("key")).toBeDefined();
});

test.each([-30 * DAY, 30 * DAY])("case 33: with file times off by %i ms, gc knows ages", async (skew) => {
  const dir = tempPath();
  const store = await open(counter(), { dir, fs: skewed(skew) });
  const lost = await (await (await store.replica("a")).fork("b")).update(increment);
  await store.repo.git.refs.remove("b");
  const [pid, young, old] = ["gc.pid", "objects/pack/tmp_a", "objects/pack/tmp_b"].map((f) => join(dir, f));
  for (const file of [pid, young, old]) fs.writeFileSync(file, "");
  expect(await codeOf(() => gc(store))).toBe("LOCKED");
  backdate([pid, old], 1);
  await gc(store);
  expect([fs.existsSync(young), fs.existsSync(old)]).toEqual([true, false]);
  expect(storedIds(dir)).toContain(lost);
});

/** `node:fs` on a drive that takes names with the same `fold` for one, and lists them as `store` spells them. */
function folding(fold = (name) => name.normalize().toLowerCase(), store = (name) => name) {
  const real = (path) => {
    if (fs.existsSync(path)) return path;
    const dir = real(dirname(path));
    const names = fs.existsSync(dir) && fs.statSync(dir).isDirectory() ? fs.readdirSync(dir) : [];
    return join(dir, names.find((name) => fold(name) === fold(basename(path))) ?? store(basename(path)));
  };
  const drive = { ...fs, renameSync: (from, to) => fs.renameSync(real(from), real(to)) };
  for (const call of ["open", "stat", "readFile", "readdir", "mkdir", "rmdir", "unlink", "chmod"])
    drive[`${call}Sync`] = (path, ...rest) => fs[`${call}Sync`](real(path), ...rest);
  return drive;
}

const TWINS = [
  ["Alice", "alice"],
  ["caf\u00e9", "cafe\u0301"],
  ["A/x", "a/y"],
  ["A", "a/y"],
  ["A/x", "a"],
];

test.each(TWINS)("case 34: where %s is, %s is refused, before and after git gc", async (first, second) => {
  const [dir, drive] = [tempPath(), folding()];
  const store = await open(counter(), { dir, fs: drive });
  const replica = await store.replica(first);
  await store.tag(`v/${first}`, await replica.update(increment));
  const pusher = await replicaOf(counter(), second, { fs: drive, dir: tempPath() });
  await pusher.update((n) => n + 100);
  for (const _ of range(2)) {
    const refusal = { code: "INVALID_NAME", message: expect.stringContaining("cannot keep") };
    expect(await failure(() => store.replica(second))).toMatchObject(refusal);
    expect(await failure(() => replica.fork(second))).toMatchObject(refusal);
    expect(await failure(() => store.tag(`v/${second}`, first))).toMatchObject(refusal);
    expect(await failure(() => pusher.sync(dir))).toMatchObject(refusal);
    expect(await codeOf(() => store.at(second))).toBe("UNKNOWN_REVISION");
    expect(await store.repo.git.refs.remove(second)).toBe(false);
    git(dir, "pack-refs", "--all");
  }
  await replica.update(increment);
  expect([store.replicas(), [...store.tags().keys()], store.at(first)]).toEqual([[first], [`v/${first}`], 2]);
});

test("case 34: of two twins that are made at once, one is refused", async () => {
  const [dir, drive] = [tempPath(), folding()];
  const stores = [await open(counter(), { dir, fs: drive }), await open(counter(), { dir, fs: drive })];
  const made = await Promise.allSettled([stores[0].replica("Alice"), stores[1].replica("alice")]);
  expect(made.map(({ reason }) => reason?.code).sort()).toEqual(["INVALID_NAME", undefined]);
  expect(stores[0].replicas()).toHaveLength(1);
});

test("case 34: twins work where case counts, and are not overwritten after a move to where it does not", async () => {
  const dir = tempPath();
  const before = await open(counter(), { dir });
  await (await before.replica("Alice")).update((n) => n + 1);
  await (await before.replica("alice")).update((n) => n + 10);
  git(dir, "gc", "--quiet");
  const store = await open(counter(), { dir, fs: folding() });
  await (await store.replica("alice")).update((n) => n + 10);
  expect(await codeOf(async () => (await store.replica("Alice")).update(increment))).toBe("INVALID_NAME");
  expect([store.at("Alice"), store.at("alice")]).toEqual([1, 20]);
});

test("case 34: an empty folder of another spelling is no obstacle, nor a drive that respells names", async () => {
  const dir = tempPath();
  const store = await open(counter(), { dir, fs: folding(undefined, (name) => name.normalize("NFD")) });
  fs.mkdirSync(join(dir, "refs/heads/Team"));
  await store.replica("team/a");
  expect(store.replicas()).toEqual(["team/a"]);
  const replica = await store.replica("caf\u00e9");
  for (const _ of range(2)) await replica.update(increment);
  expect(store.at("caf\u00e9")).toBe(2);
});

function sharedRepository(shared) {
  const dir = tempPath();
  git(dirname(dir), "init", "--bare", "--template=", `--shared=${shared}`, dir);
  return dir;
}

/** Runs a module with a umask that shuts others out, as the user `uid` if there is one. */
function runAs(uid, body) {
  const script = `import { counter, openStore } from "mrdt";
    import { gc } from "./dist/src/maintenance/gc.js";
    const own = await openStore({ type: counter() });
    process.umask(0o077);
    ${uid ? `process.setgroups([4000]); process.setgid(${uid}); process.setuid(${uid});` : ""}
    ${body}`;
  const { status, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", script], {
    cwd: ROOT,
  });
  expect({ status, stderr: String(stderr) }).toEqual({ status: 0, stderr: "" });
}

const everyKindOfWrite = (dir, name) => `
  const replica = await own.replica("team/${name}");
  await replica.exclusive(${JSON.stringify(dir)}, "key", (n) => n + 1);
  const store = await openStore({ dir: ${JSON.stringify(dir)} });
  const common = await store.replica("common");
  await common.pull(replica);
  await store.tag("v/${name}", "common");
  store.repo.git.cacheFiles.set("hint", "${name}");
  if (store.repo.git.cacheFiles.get("hint") !== "${name}") throw new Error("The hint was not written.");
  await gc(store);
  await store.close();`;

test.each([
  ["group", 0o660, 0o2770],
  ["all", 0o664, 0o2775],
  ["0640", 0o640, 0o2750],
])("case 36: with --shared=%s, all that is made has Git's permissions", (shared, file, folder) => {
  const dir = sharedRepository(shared);
  const before = new Set(fs.readdirSync(dir, { recursive: true }));
  runAs(undefined, everyKindOfWrite(dir, "ann"));
  const made = fs.readdirSync(dir, { recursive: true }).filter((name) => !before.has(name));
  expect(made).toEqual(expect.arrayContaining(["mrdt-turns", "mrdt-hints", "refs/mrdt/keys", "refs/tags/v"]));
  for (const name of made) {
    const stats = fs.statSync(join(dir, name));
    expect([name, stats.mode & 0o7777]).toEqual([name, stats.isDirectory() ? folder : file]);
  }
});

test.skipIf(process.getuid?.() !== 0)("case 36: two users share a directory (needs root)", async () => {
  const dir = sharedRepository("group");
  fs.chmodSync(dirname(dir), 0o755);
  spawnSync("chgrp", ["-R", "4000", dir]);
  runAs(4001, everyKindOfWrite(dir, "ann"));
  runAs(4002, everyKindOfWrite(dir, "bob"));
  expect(fs.statSync(join(dir, "refs/heads/team/bob"))).toMatchObject({ uid: 4002, gid: 4000 });
  expect(await commandsOn(dir).json("show", "--replica", "common")).toBe(2);
  fsck(dir);
});

test("case 36: a file system without chmod works, and a setting that Git refuses is named", async () => {
  const dir = sharedRepository("group");
  await (await replicaOf(counter(), "a", { dir, fs: { ...fs, chmodSync: undefined } })).update(increment);
  git(dir, "config", "core.sharedRepository", "friends");
  const a = await replicaOf(counter(), "a", { dir });
  expect((await failure(() => a.update(increment))).message).toMatch(/core.sharedRepository to "friends"/);
  expect(a.value).toBe(1);
});
