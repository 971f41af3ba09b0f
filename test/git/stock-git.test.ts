import fs from "node:fs";
import { dirname, join } from "node:path";
import isogit from "isomorphic-git";
import { createFsFromVolume, Volume } from "memfs";
import { counter, map, openStore, record, text } from "mrdt";
import { expect, test } from "vitest";
import { commandsOn } from "../cli/terminal.js";
import { codeOf, failure, fsck, git, open, plain, range, tempPath } from "../support/index.js";
import { packFiles } from "./maintenance.js";

const Doc = record({ notes: text(), stock: map(counter()) });

async function build(dir, options = {}) {
  const store = await open(Doc, { dir, ...options });
  const a = await store.replica("a");
  await a.update((d) => ({ ...d, stock: range(3000).reduce((m, i) => m.set(`key ${i}`, i), d.stock) }));
  const b = await a.fork("team/b");
  for (const i of range(30)) {
    await a.update((d) => ({ ...d, stock: d.stock.update("key 7", (n) => n + 1) }));
    await b.update((d) => ({ ...d, notes: d.notes.insert(0, `line ${i} `.repeat(20)) }));
    if (i % 10 === 9) await a.sync(b);
  }
  return { store, a, value: plain(a.value) };
}

async function expectUsable(dir, value) {
  const store = await open(Doc, { dir });
  expect(store.replicas()).toEqual(["a", "team/b"]);
  const b = await store.replica("team/b");
  expect(plain(b.value)).toEqual(value);
  expect(store.at("team/b~5").stock.size).toBe(3000);
  const head = await b.update((d) => ({ ...d, stock: d.stock.set("new", 1) }));
  expect(git(dir, "rev-parse", "team/b")).toBe(head);
  fsck(dir);
}

test("packs stay few, hold deltas, and pass Git's checks", async () => {
  const dir = tempPath();
  const { store, a } = await build(dir);
  expect([git(dir, "rev-parse", "HEAD"), git(dir, "rev-parse", "a^{tree}")]).toEqual([a.head, a.digest]);
  await store.close();
  const indexes = fs.readdirSync(join(dir, "objects/pack")).filter((name) => name.endsWith(".idx"));
  expect(indexes.length).toBeLessThan(30);
  expect(git(dir, "verify-pack", "-s", ...indexes.map((name) => `objects/pack/${name}`))).toMatch(
    /chain length/,
  );
  fsck(dir);
});

test.each([
  ["offset deltas and packed refs", (dir) => git(dir, "gc", "--aggressive", "--prune=now")],
  ["id deltas", (dir) => git(dir, "-c", "repack.useDeltaBaseOffset=false", "repack", "-adf")],
  ["an index over several packs", (dir) => git(dir, "multi-pack-index", "write")],
])("a store that Git rewrote with %s works, also while it is open", async (_, rewrite) => {
  const dir = tempPath();
  const { a, store } = await build(dir);
  await store.repo.git.objects.close();
  rewrite(dir);
  for (const i of range(30)) await a.update((d) => ({ ...d, stock: d.stock.set(`key ${i * 99}`, -1) }));
  await a.sync(await store.replica("team/b"));
  const value = plain(a.value);
  await store.close();
  await expectUsable(dir, value);
});

test("a store that Git pushed, as loose objects, works", async () => {
  const [dir, copy] = [tempPath(), tempPath()];
  const { value, store } = await build(dir);
  await store.close();
  git(dirname(copy), "init", "--bare", "-b", "a", copy);
  git(copy, "config", "receive.unpackLimit", "100000");
  git(copy, "config", "receive.fsckObjects", "true");
  git(dir, "push", "--all", copy);
  expect(fs.readdirSync(join(copy, "objects/pack"))).toEqual([]);
  await expectUsable(copy, value);
});

test("clones that lack history are refused", async () => {
  const dir = tempPath();
  await (await build(dir)).store.close();
  for (const flag of ["--depth=1", "--shared"]) {
    const copy = tempPath();
    git(dir, "clone", "--bare", flag, flag === "--shared" ? dir : `file://${dir}`, copy);
    expect(await codeOf(() => openStore({ type: Doc, dir: copy }))).toBe("NOT_A_STORE");
  }
});

test("on memfs, isomorphic-git reads the same repository, and the disk is not touched", async () => {
  const memory = createFsFromVolume(new Volume());
  const dir = tempPath();
  const { store, a, value } = await build(dir, { fs: memory });
  const history = [...a.log()].map(({ id }) => id);
  await store.close();
  expect(fs.existsSync(dir)).toBe(false);

  const log = await isogit.log({ fs: memory, gitdir: dir, ref: "a" });
  expect(new Set(log.map(({ oid }) => oid))).toEqual(new Set(history));
  const { blob } = await isogit.readBlob({ fs: memory, gitdir: dir, oid: history[0], filepath: "mrdt.json" });
  expect(JSON.parse(Buffer.from(blob).toString()).format).toBe(1);
  expect(plain((await open(Doc, { dir, fs: memory })).at("a"))).toEqual(value);
});

test("case 46: packs with an index of version 1 are read, checked and combined", async () => {
  const { dir, json } = commandsOn(tempPath());
  const first = await open(Doc, { dir });
  await (await first.replica("a")).update((d) => ({ ...d, notes: d.notes.insert(0, "old") }));
  git(dir, "-c", "pack.indexVersion=1", "repack", "-ad", "--no-write-bitmap-index");
  const [index] = packFiles(dir, ".idx");
  expect(fs.readFileSync(join(dir, "objects/pack", index))[0]).toBe(0);
  expect((await json("fsck")).problems).toEqual([]);
  const store = await open(Doc, { dir });
  const a = await store.replica("a");
  expect(String(store.at(a.head.slice(0, 8)).notes)).toBe("old");
  for (const i of range(32)) await a.update((d) => ({ ...d, stock: d.stock.set(i, 1) }));
  await store.close();
  expect(packFiles(dir, ".idx")).not.toContain(index);
  fsck(dir);
});

test("case 46: a partial clone is named as the cause", async () => {
  const [dir, copy] = [tempPath(), tempPath()];
  await (await open(Doc, { dir })).replica("a");
  git(dir, "config", "uploadpack.allowFilter", "true");
  git(dir, "clone", "--bare", "--filter=blob:none", `file://${dir}`, copy);
  expect(await failure(() => openStore({ type: Doc, dir: copy }))).toMatchObject({
    code: "NOT_A_STORE",
    message: expect.stringMatching(/is a partial clone/),
  });
  fs.copyFileSync(join(dir, "mrdt.json"), join(copy, "mrdt.json"));
  const marked = await open(Doc, { dir: copy });
  expect((await failure(() => marked.replica("a"))).message).toMatch(/is a partial clone/);
});
