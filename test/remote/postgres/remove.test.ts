import { counter, map } from "mrdt";
import { describe, expect, test } from "vitest";
import { codeOf, open, range, seeded } from "../../support/index.js";
import { claim } from "../../sync/support.js";
import { database, eventually, forge, increment, postgres, rawPush, replicaOf, sql } from "../hubs.js";
import { fetchByPushes, quiet, remove, transportOf } from "./support.js";

describe.skipIf(!postgres)("PostgreSQL removes a branch", () => {
  const replicas = (...names) => Promise.all(names.map((name) => replicaOf(counter(), name, quiet)));
  const publish = async (replica, { remote }, edit = increment) => {
    await replica.update(edit);
    await replica.sync(remote);
  };
  const rowsOf = async ({ store }, table) => sql(`SELECT * FROM mrdt_${table} WHERE store = $1`, store);
  const deleteByHand = ({ store }, branch) =>
    sql("DELETE FROM mrdt_refs WHERE store = $1 AND branch = $2", store, branch);
  const valueIn = async (db) => {
    expect(await fetchByPushes(await open(counter()), db.store)).toEqual(await db.refs());
    return (await replicaOf(counter(), "fresh")).read(db.remote);
  };

  test("if its edits are merged or by force, tells watchers, and drops what nothing needs", async () => {
    const [db, store, [a, b]] = [database(), await open(counter()), await replicas("a", "b")];
    expect(await codeOf(() => remove(store, db.remote, "a"))).toBe("UNKNOWN_REVISION");
    await publish(a, db);
    await publish(b, db);
    const before = (await rowsOf(db, "objects")).map(({ id }) => id).sort();
    await publish(a, db, () => 100);
    expect(await codeOf(() => remove(store, db.remote, "a"))).toBe("UNMERGED");

    let changes = 0;
    await (await transportOf(store, db.remote)).watch({ onChange: () => changes++, onFailure() {} });
    await remove(store, db.remote, "a", true);
    await eventually(() => expect(changes).toBeGreaterThan(0));
    expect((await rowsOf(db, "objects")).map(({ id }) => id).sort()).toEqual(before);
    expect([await db.refs(), await valueIn(db)]).toEqual([{ b: b.head }, 2]);

    await a.sync(db.remote);
    await remove(store, db.remote, "b");
    expect(await valueIn(db)).toBe(a.value);
    await remove(store, db.remote, "a", true);
    expect([await rowsOf(db, "objects"), await rowsOf(db, "pushes")]).toEqual([[], []]);
  });

  test("but not both of two that rely on each other", async () => {
    const [db, store, [a, b]] = [database(), await open(counter()), await replicas("a", "b")];
    await publish(a, db);
    await b.sync(db.remote);
    const results = await Promise.allSettled(["a", "b"].map((name) => remove(store, db.remote, name)));
    expect([results.flatMap(({ reason }) => reason?.code ?? []), await valueIn(db)]).toEqual([
      ["UNMERGED"],
      1,
    ]);
  });

  test("and keeps what a branch needs that the remover has not fetched", async () => {
    const [db, [a, b]] = [database(), await replicas("a", "b")];
    await publish(a, db);
    const transport = await transportOf(await open(counter()), db.remote);
    await publish(a, db);
    await publish(b, db);
    await transport.remove({ branch: "a", force: true });
    expect(await valueIn(db)).toBe(3);
  });

  test("that cannot be read, by force", async () => {
    const [db, store, [a]] = [database(), await open(counter()), await replicas("a")];
    const rogue = await store.replica("rogue");
    await rogue.update(increment);
    await rawPush(store, db.remote, { branch: "rogue", next: await forge(store, rogue) });
    await rawPush(store, db.remote, { branch: "good", next: rogue.head });
    const remover = await open(counter());
    expect(await codeOf(() => remove(remover, db.remote, "rogue"))).toBe("UNMERGED");
    await remove(remover, db.remote, "rogue", true);
    await a.exclusive(db.remote, "k", increment);
    expect(await valueIn(db)).toBe(2);
  });

  test("whose ref was deleted by hand, and loses nothing of it", async () => {
    const [db, [a, b]] = [database(), await replicas("a", "b")];
    await publish(a, db);
    await publish(b, db);
    await publish(a, db, (n) => n + 10);
    const ref = (await rowsOf(db, "refs")).find(({ branch }) => branch === "a");
    await deleteByHand(db, "a");
    const [c] = await replicas("c");
    expect(await c.read(db.remote)).toBe(2);
    await publish(b, db);
    expect(await valueIn(db)).toBe(3);
    await sql("INSERT INTO mrdt_refs VALUES ($1, 'a', $2, $3)", db.store, ref.push, ref.tip);
    expect(await c.read(db.remote)).toBe(13);
  });

  test("at random among pushes, and every reader gets everything", () => churn(1, 12));

  test("at random, for longer", { tags: "soak" }, () => churn(2, 70));

  async function churn(seed, steps) {
    const [db, random, type] = [database(), seeded(seed), map(counter())];
    const writers = await Promise.all(range(3).map((i) => replicaOf(type, `w${i}`)));
    const [remover, ...readers] = await Promise.all(range(4).map(() => open(type)));
    let isMended = true;
    for (const _ of range(steps)) {
      const [i, action] = [random(3), random(8)];
      const { name } = writers[i];
      if (action < 5 || !(await db.refs())[name]) {
        await publish(writers[i], db, (m) => m.set(random(3), random(3) + 1).set("n", (m.get("n") ?? 0) + 1));
        isMended = true;
      } else {
        await (action === 5 ? deleteByHand(db, name) : remove(remover, db.remote, name, true));
        isMended = action !== 5;
        if (random(2)) writers[i] = await replicaOf(type, name);
      }
      if (isMended) await fetchByPushes([...readers, await open(type)][random(4)], db.store);
    }
    await publish(writers[0], db, (m) => m.set("end", 1));
    const fresh = await replicaOf(type, "fresh");
    expect(await fresh.pull(db.remote)).toEqual({ failed: [], skipped: [] });
    expect(fresh.digest).toBe(writers[0].digest);
  }

  test.each([true, false])(
    "and frees its keys, but not for an update that missed an earlier winner (fetched: %s)",
    async (hasFetched) => {
      const [db, local, [a, b, c]] = [database(), await open(counter()), await replicas("a", "b", "c")];
      const [early, late] = [await local.replica("early"), await local.replica("late")];
      await early.update(increment);
      await b.exclusive(db.remote, "k", increment);
      // A later edit that does not hold the winner, so that no one commit holds both.
      const other = await open(counter());
      await rawPush(other, db.remote, {
        branch: "d",
        next: await (await other.replica("d")).update(increment),
      });
      await late.pull(db.remote);
      await early.pull((await db.refs()).d);
      await early.update(increment);

      const transport = await transportOf(await open(counter()), db.remote);
      await a.exclusive(db.remote, ["k", "own"], increment);
      if (hasFetched) await transport.fetch();
      await transport.remove({ branch: "a", force: true });
      expect(await claim(local, early, db.remote, "k")).toBe(false);
      await late.update(increment);
      await c.exclusive(db.remote, ["k", "own"], increment, { serializable: true });
      expect([await claim(local, late, db.remote, "k"), await valueIn(db)]).toEqual([false, 3]);
    },
  );
});
