import fs from "node:fs";
import { dirname, join } from "node:path";
import { createFsFromVolume, Volume } from "memfs";
import { counter, map, openStore } from "mrdt";
import { expect, test, vi } from "vitest";
import { Disk } from "../../src/git/fs/disk.js";
import { LockQueue } from "../../src/git/fs/lock-queue.js";
import { codeOf, fsck, git, open, range, seeded, tempPath } from "../support/index.js";

const Stock = map(counter());
const CHANGING = ["openSync", "writeSync", "fsync", "renameSync", "mkdirSync"];

/** `node:fs` on a disk that is full after `room` more calls that need space. */
function fillingDisk() {
  const disk = { room: Infinity, fs: { ...fs } };
  for (const name of CHANGING) {
    disk.fs[name] = (...args) => {
      const needsNoSpace =
        (name === "openSync" && args[1] === "r") || (name === "fsync" && fs.fstatSync(args[0]).isDirectory());
      if (needsNoSpace || disk.room-- > 0) return fs[name](...args);
      throw Object.assign(new Error("ENOSPC: no space left on device"), { code: "ENOSPC" });
    };
  }
  return disk;
}

test("a disk that fills at any step fails the update and leaves the previous commit", async () => {
  const [dir, disk] = [tempPath(), fillingDisk()];
  const a = await (await open(Stock, { dir, fs: disk.fs })).replica("a");
  const before = await a.update((m) => m.set("kept", 1));
  const big = range(500).reduce((m, i) => m.set(i, i), a.value);
  let room = 0;
  for (; ; room++) {
    disk.room = room;
    const error = await a
      .update(() => big)
      .then(
        () => undefined,
        (reason) => reason,
      );
    if (!error) break;
    expect(error.code).toBe("DISK_FULL");
    expect([a.head, git(dir, "rev-parse", "a"), a.value.size]).toEqual([before, before, 1]);
    const files = fs.readdirSync(dir, { recursive: true });
    expect(files.filter((name) => /tmp_|\.lock$|mrdt-turns\/./.test(name))).toEqual([]);
  }
  expect(room).toBeGreaterThan(8);
  disk.room = Infinity;
  expect((await open(Stock, { dir })).at("a").size).toBe(501);
  fsck(dir);
});

test("without durability, a full disk is reported, stops updates and close, and loses nothing", async () => {
  const [dir, disk] = [tempPath(), fillingDisk()];
  const warnings = [];
  const store = await open(counter(), {
    dir,
    fs: disk.fs,
    durable: false,
    onWarning: (w) => warnings.push(w.code),
  });
  const a = await store.replica("a");
  disk.room = 0;
  await a.update((n) => n + 1);
  await vi.waitFor(() => expect(warnings).toEqual(["DISK_FULL"]), 20_000);
  expect(await codeOf(() => a.update((n) => n + 10))).toBe("DISK_FULL");
  expect(await codeOf(() => store.close())).toBe("DISK_FULL");
  disk.room = Infinity;
  await store.close();
  expect((await open(counter(), { dir })).at("a")).toBe(1);
});

/** A replica on a disk that cannot flush the folder of the branches while `disk.isFailing`. */
async function unconfirmed(options = {}) {
  const [dir, disk] = [tempPath(), { isFailing: false }];
  const fsync = (fd, done) =>
    disk.isFailing && fs.fstatSync(fd).ino === fs.statSync(join(dir, "refs/heads")).ino
      ? done(Object.assign(new Error("EIO"), { code: "EIO" }))
      : fs.fsync(fd, done);
  const a = await (await open(counter(), { dir, fs: { ...fs, fsync }, ...options })).replica("a");
  disk.isFailing = true;
  return { a, disk };
}

test("a moved ref whose flush fails is reported as unconfirmed, and is not applied twice", async () => {
  const { a, disk } = await unconfirmed();
  expect(await codeOf(() => a.update((n) => n + 1))).toBe("UNCONFIRMED");
  disk.isFailing = false;
  await a.update((n) => n + 10);
  expect(a.value).toBe(11);
});

test("an update that never ran is not reported as unconfirmed for an earlier one's flush", async () => {
  let onWarning = (_warning) => {};
  const warned = new Promise((resolve) => {
    onWarning = resolve;
  });
  const { a, disk } = await unconfirmed({ durable: false, onWarning });
  await a.update((n) => n + 1);
  await warned;
  expect(await codeOf(() => a.update((n) => n + 10))).toBe("IO");
  disk.isFailing = false;
  await a.update((n) => n + 10);
  expect(a.value).toBe(11);
});

/**
 * memfs, with a record of what a power cut must leave: a file's content as of its last flush, and a directory's
 * entries as of its last flush. Of the changes to entries since then, any may survive.
 */
function diskWithPowerCuts(onCall) {
  const live = createFsFromVolume(new Volume());
  const paths = new Map();
  const flushed = new Map();
  const identities = new Map();
  const entriesOf = (dir) =>
    new Map(live.readdirSync(dir).map((name) => [name, identities.get(join(dir, name))]));
  const hooks = {
    openSync(path, flags) {
      const fd = live.openSync(path, flags);
      if (flags === "wx") identities.set(path, { isDirectory: false });
      paths.set(fd, path);
      return fd;
    },
    mkdirSync(path) {
      live.mkdirSync(path);
      identities.set(path, { isDirectory: true });
    },
    renameSync(from, to) {
      live.renameSync(from, to);
      identities.set(to, identities.get(from));
    },
    fsync(fd, done) {
      const path = paths.get(fd);
      const identity = identities.get(path);
      const content = identity.isDirectory ? entriesOf(path) : live.readFileSync(path);
      setImmediate(() => {
        flushed.set(identity, content);
        done();
      });
    },
  };
  identities.set("/", { isDirectory: true });
  const watched = { ...live };
  for (const name of [...CHANGING, "unlinkSync"]) {
    watched[name] = (...args) => {
      onCall();
      return (hooks[name] ?? live[name])(...args);
    };
  }
  const cut = (random) => {
    const after = createFsFromVolume(new Volume());
    const restore = (dir) => {
      const [old, now] = [flushed.get(identities.get(dir)) ?? new Map(), entriesOf(dir)];
      for (const name of new Set([...old.keys(), ...now.keys()])) {
        const identity = (random(2) ? old : now).get(name);
        if (identity?.isDirectory) {
          after.mkdirSync(join(dir, name));
          restore(join(dir, name));
        } else if (identity && !dir.endsWith("mrdt-turns") && !name.endsWith(".lock")) {
          // Tickets and locks are left out: this process lives on, so they would be waited for.
          after.writeFileSync(join(dir, name), flushed.get(identity) ?? "");
        }
      }
    };
    restore("/");
    return after;
  };
  return { fs: watched, cut };
}

test.each([true, false])("a power cut at any step leaves a whole commit (durable: %s)", async (durable) => {
  const random = seeded(1);
  const cuts = [];
  let confirmed = 0;
  const disk = diskWithPowerCuts(() => cuts.push({ confirmed, fs: disk.cut(random) }));
  const store = await openStore({ type: Stock, dir: "/data/store.git", fs: disk.fs, durable });
  const a = await store.replica("a");
  // Enough commits for packs to be combined.
  for (const i of range(28)) {
    await a.update((m) => range(10).reduce((next, j) => next.set(i * 10 + j, 1), m));
    if (durable) confirmed = i + 1;
  }
  await store.close();
  cuts.push({ confirmed: 28, fs: disk.cut(random) });

  for (const { confirmed, fs } of cuts) {
    const reopened = await openStore({ type: Stock, dir: "/data/store.git", fs });
    const { length } = [...(await reopened.replica("a")).value];
    expect(length % 10).toBe(0);
    expect(length).toBeGreaterThanOrEqual(confirmed * 10);
    await reopened.close();
  }
});

test("overlapping updates share a flush", async () => {
  let flushes = 0;
  const fsync = (fd, done) => {
    flushes++;
    fs.fsync(fd, done);
  };
  const a = await (await open(counter(), { dir: tempPath(), fs: { ...fs, fsync } })).replica("a");
  flushes = 0;
  const ids = await Promise.all(range(200).map(() => a.update((n) => n + 1)));
  expect([new Set(ids).size, a.value]).toEqual([200, 200]);
  expect(flushes).toBeLessThan(10);
});

test("Git's lock on a branch is waited for, and a move made under it is built on", async () => {
  const dir = tempPath();
  const a = await (await open(counter(), { dir })).replica("a");
  const elsewhere = await (await a.fork("b")).update((n) => n + 10);
  const lock = join(dir, "refs/heads/a.lock");
  fs.writeFileSync(lock, `${elsewhere}\n`);
  let attempts = 0;
  const update = a.update((n) => {
    attempts++;
    return n + 1;
  });
  await vi.waitFor(() => expect(attempts).toBe(1), 5000);
  await new Promise((resolve) => setTimeout(resolve, 400));
  expect(a.value).toBe(0);
  fs.renameSync(lock, join(dirname(lock), "a"));
  await update;
  expect([a.value, attempts]).toEqual([11, 2]);
});

test("an old lock with no known owner is broken", async () => {
  const dir = tempPath();
  const a = await (await open(counter(), { dir })).replica("a");
  fs.writeFileSync(join(dir, "refs/heads/a.lock"), "");
  fs.utimesSync(join(dir, "refs/heads/a.lock"), 1000, 1000);
  expect(await a.update((n) => n + 1)).toBe(git(dir, "rev-parse", "a"));
});

test("a ticket that could not be removed does not hold up its own process", async () => {
  let failing = false;
  const unlinkSync = (path) => (failing ? JSON.parse("{") : fs.unlinkSync(path));
  const dir = tempPath();
  const a = await (await open(counter(), { dir, fs: { ...fs, unlinkSync } })).replica("a");
  failing = true;
  await a.update((n) => n + 1);
  expect(fs.readdirSync(join(dir, "mrdt-turns"))).toHaveLength(1);
  const turn = await new LockQueue(new Disk(fs), dir).tryTake("refs/heads/a");
  expect(turn).toBeDefined();
  turn.end();
});
