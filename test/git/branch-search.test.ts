import fs from "node:fs";
import { join } from "node:path";
import { counter } from "mrdt";
import { expect, test } from "vitest";
import { bareRepository, increment, replicaOf } from "../remote/hubs.js";
import { fsck, git, open, pair, range, tempPath } from "../support/index.js";
import { packFiles, pausedRepack } from "./maintenance.js";

test("a branch whose history is missing stops neither a sync nor a tag", async () => {
  const [dir, remote] = [tempPath(), bareRepository()];
  const bob = await replicaOf(counter(), "bob");
  await bob.update(increment);
  await bob.sync(remote);
  const first = await open(counter(), { dir, durable: false });
  const before = await first.replica("a");
  await before.update(increment);
  await before.sync(remote);
  const old = before.head;
  for (const _ of range(20)) await before.update(increment);
  await first.close();

  const text = git(dir, "cat-file", "commit", old).replace(/^parent \w+/m, `parent ${"1".repeat(40)}`);
  // Newer than the commits that are sought, and older than those that lead to them, so a search meets it first.
  const { stamp, generation } = first.repo.graph.get(git(dir, "rev-parse", "a~18"));
  const file = tempPath("commit");
  fs.writeFileSync(
    file,
    `${text.replace(/(?<=Stamp: ).*/, stamp).replace(/(?<=Generation: ).*/, generation)}\n`,
  );
  fs.writeFileSync(join(dir, "refs/heads/bad"), `${git(dir, "hash-object", "-wt", "commit", file)}\n`);

  // No branch has been read here, so all are searched.
  await (await open(counter(), { dir })).tag("old", old);
  const a = await replicaOf(counter(), "a", { dir });
  await bob.update((n) => n + 100);
  await bob.sync(remote);
  await a.sync(remote);
  expect([a.value, git(remote, "rev-parse", "a"), git(dir, "rev-parse", "old")]).toEqual([122, a.head, old]);
  expect(packFiles(dir, ".keep")).toEqual([]);
});

/** A store with the replicas `a` and `b` and `count` more, and a way to count the calls that it makes to `node:fs`. */
async function crowded(count, isPacked) {
  const dir = tempPath();
  const { store: first, a } = await pair(counter(), increment, { dir, durable: false });
  const start = a.head;
  await a.update(increment);
  await first.close();
  const names = range(count).map((i) => `refs/heads/x${String(i).padStart(5, "0")}`);
  const header = "# pack-refs with: peeled fully-peeled sorted \n";
  if (isPacked)
    fs.writeFileSync(join(dir, "packed-refs"), header + names.map((name) => `${start} ${name}\n`).join(""));
  else for (const name of names) fs.writeFileSync(join(dir, name), `${start}\n`);

  let calls = 0;
  const counting = { ...fs };
  for (const name of ["openSync", "readSync", "statSync", "readFileSync", "readdirSync"])
    counting[name] = (...args) => {
      calls++;
      return fs[name](...args);
    };
  const callsOf = async (work) => {
    const before = calls;
    await work();
    return calls - before;
  };
  return { store: await open(counter(), { dir, fs: counting }), callsOf };
}

test.each([
  [300, false],
  [2000, true],
])("commits, pulls and tags do not read the other %i branches (packed: %s)", async (count, isPacked) => {
  const { store, callsOf } = await crowded(count, isPacked);
  const [a, b] = [await store.replica("a"), await store.replica("b")];
  const [remote, z] = [bareRepository(), await replicaOf(counter(), "z")];
  await z.update(increment);
  await z.sync(remote);
  await z.pull(a);
  await z.update(increment);
  await z.sync(remote);
  const steps = {
    "first commit": () => a.update(increment),
    "fast-forward": () => b.pull(a),
    commits: () => Promise.all([a.update(increment), b.update(increment)]),
    merge: () => b.pull(a),
    "tag of a tip": () => store.tag("tip", "a"),
    "tag of an older commit": () => store.tag("older", "a~2"),
    "pull from a remote": () => a.pull(remote),
  };
  for (const [name, step] of Object.entries(steps)) expect(await callsOf(step), name).toBeLessThan(250);
  // One reading of the packed refs takes few calls, so it is counted by itself.
  let listings = 0;
  const { repo } = store;
  const branches = repo.branches.bind(repo);
  repo.branches = () => ++listings && branches();
  await a.update(increment);
  await b.pull(a);
  await store.tag("last", "b~1");
  expect(listings).toBe(0);
});

test("listing the branches reads the packed refs once", async () => {
  const { store, callsOf } = await crowded(2000, true);
  expect(await callsOf(() => expect(store.repo.branches().tips.size).toBe(2002))).toBeLessThan(60);
});

test("a tip that was seen on a branch is not trusted once the branch has gone", async () => {
  const dir = tempPath();
  const { store, b } = await pair(counter(), increment, { dir });
  const older = await b.update(increment);
  const tip = await b.update(increment);
  git(dir, "update-ref", "-d", "refs/heads/b");
  const finish = await pausedRepack(dir);
  await store.tag("older", older);
  await store.tag("tip", tip);
  await finish();
  fsck(dir);
});
