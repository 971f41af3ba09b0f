import { counter, MrdtError, register } from "mrdt";
import { describe, expect, test } from "vitest";
import { codeOf, open, range } from "../../support/index.js";
import { database, forge, increment, postgres, proxy, rawPush, replicaOf, sql } from "../hubs.js";
import { fetchByPushes, quiet, transportOf } from "./support.js";

describe.skipIf(!postgres)("PostgreSQL", () => {
  const ROGUE = "store = $1 AND push = 2";
  const DAMAGE = {
    "junk objects": `UPDATE mrdt_objects SET data = 'junk' WHERE ${ROGUE}`,
    "a wrong kind": `UPDATE mrdt_objects SET kind = CASE kind WHEN 'blob' THEN 'commit' ELSE 'é' END WHERE ${ROGUE}`,
    "a missing tip": `DELETE FROM mrdt_objects WHERE ${ROGUE} AND kind = 'commit'`,
    "a tip that is a blob": `UPDATE mrdt_refs SET tip = (SELECT min(id) FROM mrdt_objects WHERE ${ROGUE} AND kind = 'blob') WHERE ${ROGUE}`,
    "rows under the next push's number": `UPDATE mrdt_objects SET push = 3, data = '' WHERE ${ROGUE}`,
    "a push number out of range": `UPDATE mrdt_refs SET push = 9223372036854775807, tip = repeat('0', 40) WHERE ${ROGUE}`,
  };

  test.each(Object.keys(DAMAGE))("one client's bad rows cost only its branch: %s", async (what) => {
    const db = database();
    const [a, rogue, b] = await Promise.all(
      ["a", "rogue", "b"].map((name) => replicaOf(counter(), name, quiet)),
    );
    await a.update(increment);
    await a.sync(db.remote);
    await rogue.pull(db.remote);
    await rogue.update(increment);
    await rogue.sync(db.remote);
    await sql(DAMAGE[what], db.store);

    // The same value again, so that this push needs the very objects that the other has spoilt.
    await a.update(increment);
    const skipped = [{ replica: "rogue", error: { code: "DAMAGED" } }];
    expect(await a.sync(db.remote)).toMatchObject({ skipped });
    expect(await b.sync(db.remote)).toMatchObject({ skipped });
    expect([b.head, b.value]).toEqual([a.head, 2]);
  });

  test("a push does not rely on a bad row of a commit that it builds on", async () => {
    const db = database();
    const [a, b, c] = await Promise.all(["a", "b", "c"].map((name) => replicaOf(counter(), name, quiet)));
    await a.update(increment);
    await a.sync(db.remote);
    await b.pull(db.remote);
    await sql("UPDATE mrdt_objects SET data = 'junk' WHERE store = $1", db.store);
    await b.update(increment);
    await b.sync(db.remote);
    expect(await c.read(db.remote)).toBe(2);
    expect(await fetchByPushes(await open(counter()), db.store)).toEqual({ a: a.head, b: b.head });
  });

  test("an oversized commit costs only its branch", async () => {
    const [db, store] = [database(), await open(register(""))];
    const [big, good] = [await store.replica("big"), await store.replica("good")];
    await Promise.all([big.update(() => "x".repeat(8_400_000)), good.update(() => "good")]);
    for (const { name, head } of [big, good]) await rawPush(store, db.remote, { branch: name, next: head });
    const b = await replicaOf(register(""), "b", quiet);
    expect(await b.sync({ ...db.remote, maxBytes: 1_000_000 })).toMatchObject({
      skipped: [{ replica: "big", error: { code: "TOO_LARGE" } }],
    });
    expect(b.value).toBe("good");
  });

  test("a row that is larger than any object is not even read", { tags: "soak" }, async () => {
    const db = database();
    const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(counter(), name)));
    await a.update(increment);
    await a.sync(db.remote);
    const junk = "convert_to(repeat('x', 65 << 20), 'UTF8')";
    await sql(`INSERT INTO mrdt_objects VALUES ($1, 'junk', 1, 0, 'blob', ${junk})`, db.store);
    const wire = await proxy(db.remote);
    expect(await b.read(wire.remote)).toBe(1);
    expect(wire.bytes()).toBeLessThan(100_000);
  });

  test("a push's check gets all tips under the lock, once each is here or refused", async () => {
    const [db, store, other] = [database(), await open(counter()), await open(counter())];
    const [a, b] = [await store.replica("a"), await other.replica("b")];
    await Promise.all([a.update(increment), b.update(increment)]);
    const transport = await transportOf(store, db.remote);
    const forged = await forge(other, b);
    await rawPush(other, db.remote, { branch: "b", next: b.head });
    await rawPush(other, db.remote, { branch: "rogue", next: forged });
    const seen = [];
    const update = { branch: "a", next: a.head, check: (tips) => void seen.push(tips) };
    expect([await transport.push(update), seen]).toEqual(["raced", []]);
    await transport.fetch();
    const refuse = () => {
      throw new MrdtError("FORBIDDEN", "No.");
    };
    expect(await codeOf(() => transport.push({ ...update, check: refuse }))).toBe("FORBIDDEN");
    expect(await db.refs()).toEqual({ b: b.head, rogue: forged });
    expect([await transport.push(update), seen]).toEqual(["moved", [[b.head, forged]]]);

    const transports = await Promise.all(range(4).map(() => transportOf(store, db.remote)));
    const counts = [];
    const check = (tips) => void counts.push(tips.length);
    await Promise.all(transports.map((each, i) => each.push({ branch: `c${i}`, next: a.head, check })));
    expect(counts).toEqual([3, 4, 5, 6]);
  });
});
