import fs from "node:fs";
import { dirname, join } from "node:path";
import { counter, map, mergeable, openStore, queue, record, register, set, text, tuple } from "mrdt";
import { expect, test } from "vitest";
import { codeOf, failure, fsck, git, open, pair, tempPath } from "../support/index.js";

const Board = record({
  votes: counter(),
  title: register<unknown>(""),
  notes: text(),
  jobs: queue(),
  tags: set(),
  spot: tuple(counter(), counter()),
  stock: map(record({ count: counter() })),
});
const cycle = [];
cycle.push(cycle);

test.each([
  [["votes"], () => ({ votes: "1" })],
  [["votes"], () => ({ votes: NaN })],
  [["votes"], () => ({ votes: 2 ** 53 })],
  [["title"], () => ({ title: new Map() })],
  [["title"], () => ({ title: new Array(3) })],
  [["title"], () => ({ title: { [Symbol("key")]: 1 } })],
  [["title", "a", 1], () => ({ title: { a: [0, () => {}] } })],
  [["title", ...Array(256).fill(0)], () => ({ title: cycle })],
  [["notes"], () => ({ notes: "a string" })],
  [["jobs"], () => ({ jobs: [] })],
  [["jobs", 1, "at"], (b) => ({ jobs: b.jobs.push(1, { at: /x/ }) })],
  [["tags"], (b) => ({ tags: b.jobs })],
  [["spot"], () => ({ spot: [1] })],
  [["spot", 1], () => ({ spot: [1, null] })],
  [["stock"], () => ({ stock: new Map() })],
  [["stock", "a b", "count"], (b) => ({ stock: b.stock.set("a b", {}) })],
  [["stock", 1], () => ({ stock: map(counter()).empty.set(1, 1) })],
  [["extra"], () => ({ extra: 1 })],
])("a value that does not fit is refused with its path (%#)", async (path, patch) => {
  const { a } = await pair(Board);
  const { head } = a;
  const error = await failure(() => a.update((b) => ({ ...b, votes: 1, ...patch(b) })));
  expect(error).toMatchObject({ code: "INVALID_VALUE", path });
  expect(error.message).toContain(path[0]);
  expect([a.head, a.value.votes]).toEqual([head, 0]);
});

test("a forgotten return, an async function and bad keys are refused", async () => {
  const { a } = await pair(Board);
  const keys = [undefined, null, NaN, {}, [1, true]].map((key) => (b) => b.stock.set(key, { count: 1 }));
  for (const change of [
    () => {},
    async (b) => b,
    (b) => b.tags.add(Symbol()),
    (b) => b.notes.insert(0),
    ...keys,
  ]) {
    expect(await codeOf(() => a.update(change))).toBe("INVALID_VALUE");
  }
});

test("an index out of range is refused", async () => {
  const abc = text().empty.insert(0, "abc");
  for (const index of [-1, 4, 1.5, NaN, "1", undefined]) {
    expect(await codeOf(() => abc.insert(index, "x"))).toBe("OUT_OF_RANGE");
  }
  for (const count of [-1, 3, 0.5]) expect(await codeOf(() => abc.delete(1, count))).toBe("OUT_OF_RANGE");
});

test("names that Git or a terminal could misread are refused, and the rest work with Git", async () => {
  const dir = tempPath();
  const { store, a } = await pair(counter(), undefined, { dir });
  const bad = [
    "",
    "a b",
    "../x",
    "x.lock",
    "-x",
    ".x",
    "x/",
    "x~1",
    "x\n",
    "\x1b[0m",
    "<x>",
    "HEAD",
    "a/x",
    "@",
    7,
  ];
  for (const name of [...bad, "x".repeat(201), "0".repeat(40)]) {
    expect(await codeOf(() => store.replica(name))).toBe("INVALID_NAME");
    expect(await codeOf(() => a.fork(name))).toBe("INVALID_NAME");
  }
  expect(await codeOf(() => a.fork("b"))).toBe("REPLICA_EXISTS");
  expect(store.replicas()).toEqual(["a", "b"]);
  for (const name of ["Zoë", "東京/1", "x@y", "it's", "__proto__", "$(x);"]) {
    expect(await (await a.fork(name)).update((n) => n + 1)).toBe(git(dir, "rev-parse", `refs/heads/${name}`));
  }
  fsck(dir);
});

test("what is not a store is refused and left alone", async () => {
  const [file, folder, project, bare] = [
    tempPath("file"),
    tempPath("folder"),
    tempPath("project"),
    tempPath(),
  ];
  fs.writeFileSync(file, "mine");
  fs.mkdirSync(folder);
  fs.writeFileSync(join(folder, "config"), "mine");
  git(dirname(project), "init", project);
  git(project, "commit", "--allow-empty", "-m", "Code");
  git(project, "clone", "--bare", ".", bare);
  for (const dir of [file, folder, project, join(project, ".git"), bare]) {
    const before = fs.readdirSync(dirname(dir), { recursive: true });
    expect(await codeOf(() => openStore({ type: Board, dir }))).toBe("NOT_A_STORE");
    expect(fs.readdirSync(dirname(dir), { recursive: true })).toEqual(before);
  }
});

test("a store of another type is refused with the path, also when it is empty or a clone", async () => {
  const [empty, dir, clone] = [tempPath(), tempPath(), tempPath()];
  const shape = (count) => record({ name: text(), stock: map(record({ count })) });
  await open(shape(counter()), { dir: empty });
  await pair(shape(counter()), undefined, { dir });
  git(dir, "clone", "--bare", ".", clone);
  for (const path of [empty, dir, clone]) {
    const error = await failure(() => openStore({ type: shape(register(0)), dir: path }));
    expect(error).toMatchObject({ code: "TYPE_MISMATCH", path: ["stock", "*", "count"] });
  }
  const reordered = record({ stock: map(record({ count: counter() })), name: text() });
  expect((await open(reordered, { dir: clone })).at("a").stock.size).toBe(0);
});

test("a newer format is refused, in a store, on a branch and in a remote", async () => {
  const [dir, work] = [tempPath(), tempPath("work")];
  await pair(counter(), undefined, { dir });
  git(dir, "clone", ".", work);
  const newer = JSON.stringify({ format: 2 });
  fs.writeFileSync(join(work, "mrdt.json"), newer);
  git(work, "commit", "-am", "A commit of the future");
  git(work, "push");
  const { a } = await pair(counter(), undefined, { onWarning() {} });
  expect(await codeOf(async () => (await open(counter(), { dir })).replica("a"))).toBe("NEWER_FORMAT");
  expect((await a.pull(dir)).skipped).toMatchObject([{ replica: "a", error: { code: "NEWER_FORMAT" } }]);
  git(dir, "branch", "-D", "b");
  expect(await codeOf(() => a.pull(dir))).toBe("NEWER_FORMAT");
  fs.writeFileSync(join(dir, "mrdt.json"), newer);
  expect((await failure(() => openStore({ type: counter(), dir }))).message).toMatch(/version 2.*Upgrade/);
});

test("every call after close is refused", async () => {
  const { store, a, b } = await pair(counter());
  const other = (await pair(counter())).a;
  await store.close();
  await store.close();
  for (const call of [
    ...[() => store.replica("a"), () => store.replicas(), () => store.at("a"), () => store.log()],
    ...[() => a.value, () => a.head, () => a.digest, () => a.log(), () => a.compare(b), () => a.fork("c")],
    ...[() => a.update((n) => n + 1), () => a.pull(b), () => a.sync(b), () => a.subscribe(() => {})],
    ...[() => other.pull(a), () => other.compare(a)],
  ]) {
    expect(await codeOf(call)).toBe("CLOSED");
  }
});

test("wrong arguments and misspelt options are refused", async () => {
  const { a } = await pair(counter());
  const type = counter();
  for (const call of [
    ...[undefined, { type, directory: "x" }, { type, dir: "" }, { type, fs }, { type, durable: "no" }].map(
      (options) => () => openStore(options),
    ),
    ...["Vote", { msg: "x" }, { message: 1 }, { message: "\0" }].map(
      (options) => () => a.update(() => 1, options),
    ),
    ...[
      () => a.update(5),
      () => a.pull(undefined),
      () => a.sync(a.head),
      () => a.subscribe(() => {}, { path: "x" }),
    ],
  ]) {
    expect(await codeOf(call)).toBe("INVALID_ARGUMENT");
  }
  expect(await codeOf(() => a.pull("1".repeat(40)))).toBe("UNKNOWN_REVISION");
});

test("what is not a type is refused when it is defined", async () => {
  for (const define of [
    ...[() => record({ votes: counter }), () => record([]), () => map(), () => tuple(1), () => openStore({})],
    ...[
      () => mergeable(),
      () => mergeable({ name: "x", empty: 0 }),
      () => mergeable({ name: "x", merge() {} }),
    ],
  ]) {
    expect(await codeOf(define)).toBe("INVALID_TYPE");
  }
});
