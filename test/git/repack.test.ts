import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { join } from "node:path";
import { counter, map } from "mrdt";
import { serve } from "mrdt/server";
import { expect, onTestFinished, test } from "vitest";
import { thisOwner } from "../../src/git/fs/owner.js";
import { makeObject } from "../../src/git/object.js";
import { gc } from "../../src/maintenance/gc.js";
import { DurableBranch } from "../../src/repository/branch/durable.js";
import { commandsOn } from "../cli/terminal.js";
import { eventually, replicaOf } from "../remote/hubs.js";
import { failure, fsck, git, open, pair, ROOT, range, tempPath } from "../support/index.js";
import { backdate, loopGit, packFiles, pausedRepack } from "./maintenance.js";

const Stock = map(counter());
const fill = (count, value) => (stock) => range(count).reduce((all, i) => all.set(i, value), stock);
const reopened = async (dir, revision) => (await open(Stock, { dir })).at(revision);

/** `node:fs`, but `work` runs before each rename while `disk.isOn`. */
function beforeRenames(work) {
  const renameSync = (from, to) => {
    if (disk.isOn) work(to);
    fs.renameSync(from, to);
  };
  const disk = { isOn: false, fs: { ...fs, renameSync } };
  return disk;
}

test.each([true, false])(
  "case 31: Git repacks and prunes at each step of an update and a pull (durable: %s)",
  async (durable) => {
    const [dir, theirs] = [tempPath(), tempPath()];
    const disk = beforeRenames(() => {
      for (const command of ["repack -ad", "prune", "pack-refs --all"]) git(dir, ...command.split(" "));
    });
    await (await replicaOf(Stock, "b", { dir: theirs })).update(fill(300, 2));
    const store = await open(Stock, { dir, fs: disk.fs, durable });
    const a = await store.replica("team/a");
    disk.isOn = true;
    await a.update((stock) => stock.set("mine", 1));
    await a.pull(theirs);
    await store.close();
    fsck(dir);
    expect((await reopened(dir, "team/a")).size).toBe(301);
    expect(fs.readdirSync(join(dir, "objects/pack")).filter((name) => /keep|mrdt/.test(name))).toEqual([]);
  },
);

/** A store in which no ref leads to the two commits up to `lost`. */
async function withGarbage(options = {}) {
  const dir = tempPath();
  const { store, b } = await pair(Stock, fill(300, 1), { dir });
  await b.update(fill(600, 2));
  const lost = await b.update((stock) => stock.set("last", 3));
  await store.close();
  const remote = tempPath();
  fs.cpSync(dir, remote, { recursive: true });
  git(dir, "update-ref", "-d", "refs/heads/b");
  const again = await open(Stock, { dir, ...options });
  return { dir, remote, lost, store: again, a: await again.replica("a") };
}

/** As a type does that keeps the links of a value which it is given. */
const takeChunks = ({ store: { repo }, a, lost }) =>
  new DurableBranch(repo, "a", repo.version(a.head)).edit((tx, version) =>
    tx.addEdit(version, repo.version(lost).state, repo.graph.get(lost)),
  );

const diverge = (a) => a.update((stock) => stock.set("last", 0));

test.each([
  ["a fast-forward", "a", ({ a, remote }) => a.pull(remote)],
  ["a merge", "a", ({ a, remote }) => diverge(a).then(() => a.pull(remote))],
  ["a deferred merge", "a", ({ a, remote }) => diverge(a).then(() => a.pull(remote)), { durable: false }],
  ["an edit that takes its chunks", "a", takeChunks],
  ["a tag", "kept", ({ store, lost }) => store.tag("kept", lost)],
  ["a push", "b", async ({ dir, remote }) => (await replicaOf(Stock, "b", { dir: remote })).sync(dir)],
])("case 31: a commit that a running repack will drop is saved by %s", async (_, ref, use, options = {}) => {
  const garbage = await withGarbage(options);
  const finish = await pausedRepack(garbage.dir);
  await use(garbage);
  await finish();
  await garbage.store.close();
  fsck(garbage.dir);
  expect([...(await reopened(garbage.dir, ref))].length).toBe(601);
});

test("case 31: a deferred fast-forward survives a repack that comes before its flush", async () => {
  const { dir, remote, lost, store, a } = await withGarbage({ durable: false });
  await a.pull(remote);
  git(dir, "repack", "-ad");
  await store.close();
  expect(git(dir, "rev-parse", "a")).toBe(lost);
  fsck(dir);
});

test("case 31: a repack that has listed a pack does not remove a new one with the same objects", async () => {
  const dir = tempPath();
  const { store } = await pair(Stock, fill(1, 1), { dir });
  const blob = makeObject("blob", Buffer.from("twice"));
  await store.repo.git.objects.write([blob]);
  const finish = await pausedRepack(dir);
  await store.repo.git.objects.write([blob]);
  await finish();
  expect(git(dir, "cat-file", "blob", blob.id)).toBe("twice");
});

test.each([true, false])("case 31: no branch moves to what was pruned (durable: %s)", async (durable) => {
  const { dir, remote, lost, store, a } = await withGarbage({ durable });
  const { head } = a;
  // Now the store's caches have the commits.
  expect([[...store.log(lost)].length, store.at(lost).get("last")]).toEqual([4, 3]);
  git(dir, "repack", "-ad");
  expect((await failure(() => a.pull(lost))).message).toMatch(/pruned/);
  expect([a.head, git(dir, "rev-parse", "a")]).toEqual([head, head]);
  await a.pull(remote);
  await store.close();
  expect(git(dir, "rev-parse", "a")).toBe(lost);
  fsck(dir);
});

test("case 31: a merge commit that was fetched and not needed stays for what builds on it", async () => {
  const [dir, theirs] = [tempPath(), tempPath()];
  const { a: x, b: y } = await pair(Stock, fill(300, 1), { dir: theirs });
  await x.update((stock) => stock.set("x", 1));
  await y.update((stock) => stock.set("y", 1));
  const store = await open(Stock, { dir });
  const mine = await store.replica("mine");
  await mine.pull(theirs);
  await x.pull(y);
  const merge = x.head;
  await mine.pull(theirs);
  expect(git(dir, "rev-list", "--all")).not.toContain(merge);
  await store.close();

  const finish = await pausedRepack(dir);
  await x.update((stock) => stock.set("z", 1));
  await (await replicaOf(Stock, "mine", { dir })).pull(theirs);
  await finish();
  expect(git(dir, "rev-list", "mine")).toContain(merge);
  fsck(dir);
});

test("case 31: the keep files of dead writers go, and those of others stay", async () => {
  const dir = tempPath();
  const { store, a } = await pair(Stock, fill(1, 1), { dir });
  for (const i of range(4)) await a.update((stock) => stock.set(i, 5));
  const [dead, old, alive, users, gits] = packFiles(dir, ".pack").map((name) => name.slice(0, -5));
  const path = (name) => join(dir, "objects/pack", name);
  const [machine] = thisOwner().split(".");
  const owners = [
    `${dead}.mrdt.${machine}.${spawnSync("true").pid}`,
    `${old}.mrdt.elsewhere.1`,
    `${alive}.mrdt.elsewhere.1`,
  ];
  for (const name of [...owners, ...[dead, old, alive, users].map((pack) => `${pack}.keep`)])
    fs.writeFileSync(path(name), "");
  fs.writeFileSync(path(`${gits}.keep`), "receive-pack 1 on host\n");
  backdate([owners[1], `${users}.keep`, `${gits}.keep`].map(path), 30);
  for (const i of range(32)) await a.update((stock) => stock.set(i, 6));
  await store.close();
  const kept = [alive, users, gits].sort();
  expect(packFiles(dir, ".keep").sort()).toEqual(kept.map((pack) => `${pack}.keep`));
  const packs = packFiles(dir, ".pack").map((name) => name.slice(0, -5));
  expect([dead, old, ...kept].filter((pack) => packs.includes(pack))).toEqual(kept);
});

test("case 31: a writer whose keep file was taken away writes its objects again", async () => {
  const dir = tempPath();
  const disk = beforeRenames((to) => {
    if (!to.endsWith(".idx")) return;
    disk.isOn = false;
    fs.rmSync(to.replace(/idx$/, "keep"));
  });
  const a = await replicaOf(Stock, "a", { dir, fs: disk.fs });
  disk.isOn = true;
  const head = await a.update(fill(3, 1));
  const listed = (index) => git(dir, "verify-pack", "-v", `objects/pack/${index}`).includes(head);
  expect(packFiles(dir, ".idx").filter(listed)).toHaveLength(2);
});

test("case 31: Git and mrdt gc do not each remove the pack that the other relies on", async () => {
  const dir = tempPath();
  const repack = () => git(dir, "repack", "-adf", "--no-write-bitmap-index", "--threads=1");
  let isArmed = false;
  const unlinkSync = (path) => {
    if (isArmed && path.endsWith(".idx")) {
      isArmed = false;
      // It makes its earlier pack again, under the same name.
      repack();
    }
    fs.unlinkSync(path);
  };
  const { store } = await pair(Stock, fill(300, 1), { dir, fs: { ...fs, unlinkSync } });
  repack();
  await store.repo.git.objects.write([makeObject("blob", Buffer.from("garbage"))]);
  isArmed = true;
  await gc(store, { grace: 0 });
  expect(isArmed).toBe(false);
  fsck(dir);
});

test("case 31: commits that no branch takes do not keep their packs from being combined", async () => {
  const dir = tempPath();
  const { store, a } = await pair(Stock, fill(1, 1), { dir });
  const { objects } = store.repo.git;
  const { data } = objects.get(a.head);
  for (const i of range(100)) await objects.write([makeObject("commit", Buffer.from(`${data}${i}`))]);
  expect(packFiles(dir, ".keep")).toHaveLength(64);
  await store.close();
  expect(packFiles(dir, ".keep")).toEqual([]);
  expect(packFiles(dir, ".pack").length).toBeLessThan(90);
});

const COMMANDS = [
  ["repack -ad"],
  [
    ...["repack -Ad", "prune", "gc --prune=now", "pack-refs --all", "maintenance run", "repack -ad --cruft"],
    ...["repack -d --geometric=2", "maintenance run --task=incremental-repack --task=loose-objects"],
  ],
];

test.for(COMMANDS.flatMap((commands) => ["durable", "deferred"].map((mode) => [mode, commands])))(
  "case 31: a %s writer loses nothing beside a loop of %j and of mrdt gc",
  { tags: "soak" },
  async ([mode, commands]) => {
    const { dir, run, json } = commandsOn(tempPath());
    const count = mode === "durable" ? 250 : 4000;
    const writer = spawn(process.execPath, [join(ROOT, "test/support/writer.mjs"), dir, `${count}`, mode]);
    onTestFinished(() => writer.kill("SIGKILL"));
    const [closed, errors] = [once(writer, "close"), writer.stderr.toArray()];
    await once(writer.stdout, "data");
    const stop = loopGit(dir, commands);
    while (writer.exitCode === null)
      expect((await run(["gc", "--prune", "now"])).stderr).toMatch(/^$|Another program is repacking/);
    expect([await closed, String(await errors)]).toEqual([[0, null], ""]);
    expect(await stop()).toBeGreaterThan(0);
    expect(await json("show", "total")).toBe(count);
    fsck(dir);
  },
);

test.for(COMMANDS.map((commands) => [commands]))(
  "case 31: a hub and its clients lose nothing while each is under a loop of %j",
  { tags: "soak" },
  async ([commands]) => {
    const dirs = range(3).map(() => tempPath());
    const server = await serve({ dir: dirs[2], port: 0 });
    onTestFinished(() => server.close());
    const a = await replicaOf(Stock, "a", { dir: dirs[0] });
    const b = await replicaOf(Stock, "b", { dir: dirs[1], durable: false });
    const stops = dirs.map((dir) => loopGit(dir, commands));
    const connection = await b.connect(server.url.replace("http", "ws"));
    await Promise.all(
      [a, b].map(async (replica) => {
        for (const i of range(8)) {
          await replica.update((stock) => stock.set(`${replica.name}${i}`, 1));
          await (replica === a ? a.sync(server.url) : b.flush(server.url));
        }
      }),
    );
    await a.sync(server.url);
    await eventually(() => expect([a.value.size, b.value.size]).toEqual([16, 16]));
    await connection.close();
    for (const stop of stops) expect(await stop()).toBeGreaterThan(0);
    for (const dir of dirs) fsck(dir);
  },
);
