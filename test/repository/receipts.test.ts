import { counter, map, migrateStore, record } from "mrdt";
import { expect, test } from "vitest";
import { fsck as check } from "../../src/maintenance/fsck.js";
import { Transaction } from "../../src/repository/transaction.js";
import { newStamp } from "../../src/type/stamp.js";
import { increment, replicaOf } from "../remote/hubs.js";
import { codeOf, counts, fsck, open, pair, range, tempPath } from "../support/index.js";

const once = (idempotencyKey) => ({ idempotencyKey });
const never = () => expect.unreachable();

test("an update with a key applies once, also among overlapping calls and after reopening", async () => {
  const dir = tempPath();
  const store = await open(counter(), { dir });
  const a = await store.replica("a");
  const ids = await Promise.all(["x", "x", "y", "x"].map((key) => a.update(increment, once(key))));
  expect([a.value, new Set(ids).size]).toEqual([2, 2]);
  await store.close();

  const again = await replicaOf(counter(), "a", { dir });
  expect(await again.update(never, once("x"))).toBe(ids[2]);
  await again.update(increment, once("__proto__"));
  expect(again.value).toBe(3);
  fsck(dir);
});

test("an update that throws leaves its key free, and one that changes nothing uses it up", async () => {
  const a = await replicaOf(counter(), "a");
  await expect(a.update(never, once("x"))).rejects.toThrow();
  await a.update((n) => n, once("x"));
  await a.update(increment, once("x"));
  expect([a.value, [...a.log()].length]).toEqual([0, 2]);
});

test("keys travel with their edits, through merges, reverts and migrations", async () => {
  const { store, a, b } = await pair(counter(), undefined, { dir: tempPath() });
  const first = await a.update(increment, once("x"));
  await b.update(increment, once("y"));
  await a.sync(b);
  await b.revert(first);
  const other = await replicaOf(counter(), "c");
  await other.pull(b);
  const next = await open(record({ n: counter() }), { dir: tempPath() });
  await migrateStore(store, next, (n) => ({ n }));
  for (const replica of [a, b, other, await next.replica("b")]) {
    const { head } = replica;
    for (const key of ["x", "y"]) expect(await replica.update(never, once(key))).toBe(head);
  }
  expect([check(store).problems, check(next).problems]).toEqual([[], []]);
});

test("replicas that are apart both apply a key, and still converge", async () => {
  const { a, b } = await pair(counter());
  const [left, right] = [await a.update(increment, once("x")), await b.update(increment, once("x"))];
  await Promise.all([a.pull(right), b.pull(left)]);
  expect([a.value, a.digest]).toEqual([2, b.digest]);
});

test("with exclusive, a key applies once across replicas", async () => {
  const hub = tempPath();
  await open(counter(), { dir: hub });
  const replicas = await Promise.all(range(4).map((i) => replicaOf(counter(), `r${i}`)));
  await Promise.all(replicas.map((replica) => replica.exclusive(hub, "n", increment, once("x"))));
  expect(replicas.map(({ value }) => value)).toEqual([1, 1, 1, 1]);
});

test("looking a key up reads few objects, however many were used", async () => {
  const dir = tempPath();
  const writer = await replicaOf(map(counter()), "a", { dir });
  await Promise.all(range(3000).map((i) => writer.update((m) => m.update("n", increment), once(`key ${i}`))));
  const store = await open(map(counter()), { dir });
  await (await store.replica("a")).update(never, once("key 1234"));
  expect(counts(store).read).toBeLessThan(12);
});

test.each([[""], [7], [null], [["x"]], ["x".repeat(1001)]])("the key %j is refused", async (key) => {
  const a = await replicaOf(counter(), "a");
  expect(await codeOf(() => a.update(increment, once(key)))).toBe("INVALID_ARGUMENT");
});

test.each([[7], [[["x", "no stamp", null]]]])("the receipts %j are refused on receipt", async (receipts) => {
  const store = await open(counter(), { dir: tempPath() });
  const a = await store.replica("a");

  const fields = { replica: "a", message: "Bad", stamp: newStamp() };
  const tx = new Transaction(store.repo);
  const bad = tx.addEdit(store.resolve("a"), 1, fields, receipts);
  await tx.write();
  await a.pull(bad.commit.id);
  const b = await replicaOf(counter(), "b");
  expect([await codeOf(() => b.pull(a)), b.value]).toEqual(["DAMAGED", 0]);
  expect(check(store).problems).toHaveLength(1);
});
