import { existsSync, renameSync, rmSync } from "node:fs";
import { counter, map, mergeable, openStore, record, register, text } from "mrdt";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { codeOf, failure, fsck, git, open, pair, range, tempPath } from "../support/index.js";

const increment = (n) => n + 1;

describe("update", () => {
  test("overlapping calls apply in order, and one that throws affects no other", async () => {
    const { a } = await pair(counter());
    const problem = new Error("no");
    const fail = () => {
      throw problem;
    };
    const results = await Promise.allSettled([a.update(increment), a.update(fail), a.update((n) => n * 10)]);
    expect(results.map(({ value, reason }) => value ?? reason)).toEqual([
      [...a.log()][1].id,
      problem,
      a.head,
    ]);
    expect(a.value).toBe(10);
  });

  test("no change makes no commit", async () => {
    const Doc = record({ title: register({ a: 1, b: [2] }), notes: text(), stock: map(counter()) });
    const { a } = await pair(Doc, (d) => ({
      ...d,
      notes: d.notes.insert(0, "hello"),
      stock: d.stock.set("k", 1),
    }));
    const { head } = a;
    await a.update((d) => ({
      title: { b: [2], a: 1 },
      notes: d.notes.insert(2, "x").delete(2, 1),
      stock: d.stock.set("k", 1).set("other", 1).delete("other"),
    }));
    expect(a.head).toBe(head);
  });

  test("a message is kept exactly, and cannot forge trailers", async () => {
    const dir = tempPath();
    const { a, store } = await pair(counter(), undefined, { dir });
    const messages = [
      "",
      "\n",
      "é 😀\r\n",
      `x\n\nMrdt-Generation: 99\nMrdt-Heads: ${"0".repeat(40)}\n`,
      "\nparent x",
    ];
    for (const message of messages) await a.update(increment, { message });
    await store.close();
    const [, ...entries] = [...(await open(counter(), { dir })).log("a")].reverse();
    expect(entries).toMatchObject(messages.map((message) => ({ message, replica: "a", kind: "edit" })));
    expect(git(dir, "log", "-1", "--format=%(trailers:key=Mrdt-Generation,valueonly)", "a~1")).toBe("4");
    fsck(dir);
  });

  test("values cannot be changed in place", async () => {
    const { a } = await pair(record({ tags: register(["x"]), when: register(new Date(0)) }));
    expect(() => a.value.tags.push("y")).toThrow(TypeError);
    expect(() => Object.assign(a.value, { tags: [] })).toThrow(TypeError);
    a.value.when.setTime(5);
    await a.update((v) => ({ ...v, tags: [] }));
    expect(a.value.when).toEqual(new Date(0));
  });

  test("a large value taken from another store is copied", async () => {
    const Doc = record({ notes: text(), stock: map(register("")) });
    const [from, dir] = [tempPath(), tempPath()];
    const content = range(20_000).join();
    const fill = (d) => ({ notes: d.notes.insert(0, content), stock: d.stock.set("k", content) });
    const source = await pair(Doc, fill, { dir: from });
    const { a } = await pair(Doc, () => source.a.value, { dir });
    await source.store.close();
    rmSync(from, { recursive: true });
    expect([a.value.notes.toString(), a.value.stock.get("k")]).toEqual([content, content]);
    fsck(dir);
  });
});

describe("pull and compare", () => {
  test("go by edits, and make no commit without a new one", async () => {
    const { a, b } = await pair(counter());
    expect(a.compare(b)).toBe("equal");
    const ours = await a.update(increment);
    expect([a.compare(b), b.compare(a), b.compare(ours)]).toEqual(["ahead", "behind", "behind"]);
    const theirs = await b.update(increment);
    expect(a.compare(b)).toBe("concurrent");
    await a.pull(theirs);
    await b.pull(ours);
    const heads = [a.head, b.head];
    expect(heads[0]).not.toBe(heads[1]);
    await a.sync(b);
    expect([a.compare(b), a.head, b.head]).toEqual(["equal", ...heads]);
  });

  test("a branch only fast-forwards", async () => {
    const { a, b } = await pair(counter());
    const [ours, theirs] = [await a.update(increment), await b.update(increment)];
    await a.pull(theirs);
    await b.pull(ours);
    const before = a.head;
    await b.update(increment);
    await a.pull(b);
    expect(a.log().next().value).toMatchObject({ kind: "merge", parents: [before, b.head] });
    expect(a.digest).toBe(b.digest);
    await b.pull(await a.update(increment));
    expect(b.head).toBe(a.head);
  });

  test("replicas of different stores sync", async () => {
    const [{ a }, { b }] = [
      await pair(counter(), () => 1),
      await pair(counter(), () => 10, { dir: tempPath() }),
    ];
    expect(a.compare(b)).toBe("concurrent");
    await a.sync(b);
    expect([a.value, b.value, a.compare(b)]).toEqual([11, 11, "equal"]);
  });

  test("a merge that throws fails the pull with its path and cause, and changes nothing", async () => {
    const cause = new Error("cannot decide");
    const merge = () => {
      throw cause;
    };
    const { a, b } = await pair(
      record({ votes: counter(), by: map(mergeable({ name: "picky", empty: 0, merge })) }),
    );
    const head = await a.update((v) => ({ votes: 1, by: v.by.set("k", 1) }));
    await b.update((v) => ({ votes: 1, by: v.by.set("k", 2) }));
    expect(await failure(() => a.pull(b))).toMatchObject({ code: "MERGE_FAILED", path: ["by", "k"], cause });
    expect([a.head, a.value.votes]).toEqual([head, 1]);
  });

  test("a merge that is not deterministic is reported, and settles on the smaller tree", async () => {
    let calls = 100;
    const warnings = [];
    const type = record({ dice: mergeable({ name: "dice", empty: 0, merge: () => calls++ }) });
    const { a, b } = await pair(type, undefined, { onWarning: (warning) => warnings.push(warning) });
    const [ours, theirs] = [await a.update(() => ({ dice: 1 })), await b.update(() => ({ dice: 2 }))];
    await a.pull(theirs);
    await b.pull(ours);
    const [least] = [a.digest, b.digest].sort();
    await a.sync(b);
    expect([a.digest, b.digest]).toEqual([least, least]);
    expect(warnings[0]).toMatchObject({ code: "DIVERGED", path: ["dice"] });
  });
});

describe("subscribe", () => {
  const Doc = record({ votes: counter(), stock: map(counter()), meta: register({ size: 1, colour: "red" }) });
  const vote = (d) => ({ ...d, votes: d.votes + 1 });

  test("hears each edit and merge until it unsubscribes", async () => {
    const { a, b } = await pair(Doc);
    const heard = [];
    const start = a.head;
    const stop = a.subscribe((value, move) =>
      heard.push([value.votes, { ...move, changes: [...move.changes] }]),
    );
    const [first, second] = await Promise.all([a.update(vote), a.update(vote)]);
    await b.update(vote);
    await b.sync(a);
    const third = a.head;
    stop();
    await a.update(vote);
    const count = (before) => [{ path: ["votes"], kind: "count", before, after: before + 1, delta: 1 }];
    expect(heard).toEqual([
      [1, { from: start, to: first, changes: count(0) }],
      [2, { from: first, to: second, changes: count(1) }],
      [3, { from: second, to: third, changes: count(2) }],
    ]);
  });

  test("with a path hears only changes there", async () => {
    const { a } = await pair(Doc);
    const heard = [];
    for (const path of [["stock"], ["stock", "x"], ["meta", "size"]])
      a.subscribe(() => heard.push(`${path}`), { path });
    await a.update(vote);
    await a.update((d) => ({ ...d, stock: d.stock.set("y", 1), meta: { size: 1, colour: "blue" } }));
    await a.update((d) => ({ ...d, stock: d.stock.set("x", 0), meta: { size: 2, colour: "blue" } }));
    expect(heard).toEqual(["stock", "stock", "stock,x", "meta,size"]);
  });

  test("a listener that throws harms nothing", async () => {
    const [warnings, listener] = [[], vi.fn()];
    const { a } = await pair(Doc, undefined, { onWarning: ({ code }) => warnings.push(code) });
    a.subscribe(() => JSON.parse("{"));
    a.subscribe(listener);
    expect(await a.update(vote)).toBe(a.head);
    expect([warnings, listener.mock.calls.length]).toEqual([["LISTENER_FAILED"], 1]);
  });
});

describe("store", () => {
  test("reads any revision", async () => {
    const { store, a, b } = await pair(counter(), () => 1);
    await a.update((n) => n + 10);
    const theirs = await b.update((n) => n + 100);
    await a.pull(b);
    const revisions = ["HEAD", "a^0", "a~", "a^2", "a~2", "a^2^^", theirs, theirs.slice(0, 8).toUpperCase()];
    expect(revisions.map((revision) => store.at(revision))).toEqual([111, 111, 11, 101, 1, 0, 101, 101]);
    for (const revision of ["c", "a~9", "a^3", "", "../HEAD", "0".repeat(40), a.digest]) {
      expect(await codeOf(() => store.at(revision))).toBe("UNKNOWN_REVISION");
    }
  });

  test("gives one object for one replica, also to overlapping calls", async () => {
    const store = await open(counter(), { dir: tempPath() });
    const [first, second] = await Promise.all([store.replica("x"), store.replica("x")]);
    expect(first).toBe(second);
    first.update(increment);
    expect((await first.fork("y")).value).toBe(1);
    expect(store.replicas()).toEqual(["x", "y"]);
  });

  test.each([true, false])("close waits for calls under way (durable: %s)", async (durable) => {
    const dir = tempPath();
    const { store, a, b } = await pair(counter(), undefined, { dir, durable });
    const calls = [a.update(increment), b.update(increment), a.sync(b)];
    await store.close();
    await Promise.all(calls);
    expect((await open(counter(), { dir })).at("b")).toBe(2);
  });

  test("without durability, edits reach the disk by themselves", async () => {
    const dir = tempPath();
    const { a } = await pair(counter(), () => 1, { dir, durable: false });
    const head = await a.update(increment);
    await vi.waitFor(() => expect(git(dir, "rev-parse", "a")).toBe(head), 20_000);
  });

  test("a value that was read stays usable after close", async () => {
    const dir = tempPath();
    const content = range(50_000).join();
    await (await pair(text(), (t) => t.insert(0, content), { dir })).store.close();
    const store = await openStore({ type: text(), dir });
    const value = store.at("a");
    await store.close();
    expect(value.toString()).toBe(content);
  });
});

describe("a branch that others meddle with", () => {
  test("is made again if it was deleted, and refused if its commits went too", async () => {
    const dir = tempPath();
    const { b } = await pair(counter(), undefined, { dir });
    await b.update(increment);
    git(dir, "branch", "-D", "b");
    expect(await b.update(increment)).toBe(git(dir, "rev-parse", "b"));
    git(dir, "branch", "-D", "b");
    git(dir, "gc", "--prune=now");
    expect(await codeOf(() => b.update(increment))).toBe("DAMAGED");
    fsck(dir);
  });

  test("is not written to where its store used to be", async () => {
    const dir = tempPath();
    const { a } = await pair(counter(), undefined, { dir });
    renameSync(dir, `${dir}.moved`);
    expect([await codeOf(() => a.update(increment)), existsSync(dir)]).toEqual(["NOT_A_STORE", false]);
  });

  test("without durability, merges at a pull, and keeps aside the edits that cannot be merged", async () => {
    const merge = (base, ours, theirs) => (ours < 0 || theirs < 0 ? JSON.parse("{") : ours + theirs - base);
    const [type, dir, warnings] = [mergeable({ name: "sum", empty: 0, merge }), tempPath(), []];
    const { a, store } = await pair(type, undefined, {
      dir,
      durable: false,
      onWarning: ({ code }) => warnings.push(code),
    });
    const other = await open(type, { dir });
    const twin = await other.replica("a");
    // The background flush must not get in between.
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
    onTestFinished(() => vi.useRealTimers());
    await Promise.all([a.update(increment), twin.update((n) => n + 10)]);
    await a.pull();
    expect(a.value).toBe(11);
    await Promise.all([a.update(() => -1), twin.update(increment)]);
    await store.close();
    expect([warnings, other.replicas().map((name) => other.at(name))]).toEqual([
      ["MERGE_FAILED"],
      [12, 0, -1],
    ]);
  });
});
