import { connect, createServer } from "node:net";
import { counter, register } from "mrdt";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { codeOf, open, range } from "../../support/index.js";
import { database, eventually, increment, listen, ourHub, postgres, proxy, replicaOf, sql } from "../hubs.js";
import {
  noise,
  pgbouncer,
  pooled,
  quiet,
  session,
  slowUplink,
  transportOf,
  uniqueName,
  withParam,
} from "./support.js";

describe.skipIf(!postgres)("PostgreSQL", () => {
  /** Passes the first half of the statement that sends objects. The server then hears nothing, not even a close. */
  async function vanishing(remote) {
    const self = { hasVanished: false };
    const server = createServer((client) => {
      const hub = connect(new URL(remote.url).port, "127.0.0.1").on("error", () => {});
      onTestFinished(() => hub.destroy());
      hub.pipe(client.on("error", () => {}));
      client.on("data", (data) => {
        self.hasVanished = /INSERT INTO \S*mrdt_objects/.test(data);
        hub.write(self.hasVanished ? data.subarray(0, data.length - 100) : data);
        if (self.hasVanished) client.destroy();
      });
    });
    return Object.assign(self, {
      remote: { ...remote, url: remote.url.replace(/:\d+/, `:${await listen(server)}`) },
    });
  }

  async function outlivesVanishedClient(db, remote) {
    const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(counter(), name)));
    await a.sync(db.remote);
    const before = a.head;
    await Promise.all([a.update(increment), b.update(increment)]);
    const link = await vanishing(remote);
    expect([await codeOf(() => a.sync(link.remote)), link.hasVanished]).toEqual(["UNREACHABLE", true]);
    await b.sync(db.remote);
    expect(await db.refs()).toEqual({ a: before, b: b.head });
  }

  test("case 38: a client that vanishes in the middle of a statement loses the store's lock", async () => {
    const db = database();
    await outlivesVanishedClient(db, withParam(db.remote, "idle_in_transaction_session_timeout", 700));
  });

  test("case 38: it does so by default before another client gives up", { tags: "soak" }, async () => {
    const db = database();
    await outlivesVanishedClient(db, pgbouncer ? await pooled(db.remote, "transaction") : db.remote);
  });

  test("case 38: clients that give up waiting for the lock leave no connection behind", async () => {
    const [db, name, holder] = [database(), uniqueName("app"), await session()];
    const a = await replicaOf(counter(), "a");
    await a.sync(db.remote);
    await a.update(increment);
    await holder("BEGIN");
    await holder("SELECT FROM mrdt_stores WHERE store = $1 FOR UPDATE", db.store);
    const remote = { ...withParam(db.remote, "application_name", name), timeout: 300 };
    const count = async (condition) =>
      (await sql(`SELECT FROM pg_stat_activity WHERE application_name = $1 AND ${condition}`, name)).length;
    expect(await codeOf(() => a.sync(remote))).toBe("TIMEOUT");
    const abort = new AbortController();
    const aborted = codeOf(() => a.sync({ ...remote, timeout: Infinity, signal: abort.signal }));
    await eventually(async () => expect(await count("wait_event_type = 'Lock'")).toBeGreaterThan(0));
    abort.abort();
    expect(await aborted).toBe("ABORTED");
    await eventually(async () => expect(await count("true")).toBe(0));
    await holder("ROLLBACK");
    await a.sync(db.remote);
    expect(await db.refs()).toEqual({ a: a.head });
  });

  async function uploadsSlowly(sizes, rate, timeout) {
    const { remote } = database();
    const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(register(""), name)));
    for (const [seed, size] of sizes.entries()) await a.update(() => noise(size, seed));
    const slow = withParam(await slowUplink(remote, rate), "idle_in_transaction_session_timeout", timeout);
    await a.sync({ ...slow, timeout });
    await b.pull(remote);
    expect(b.head).toBe(a.head);
  }

  test("case 39: an upload may take longer than the timeout, and so may one object", () =>
    uploadsSlowly([...range(20).map(() => 5000), 1_000_000], 1_000_000, 1000));

  test("case 39: 5 MB pass at 2 Mbit/s", { tags: "soak" }, () => uploadsSlowly([5_000_000], 250_000, 10_000));

  test.skipIf(!pgbouncer)(
    "case 41: live sync and a hub hear changes through pgbouncer in transaction mode",
    async () => {
      const db = database();
      const remote = await pooled(db.remote, "transaction");
      const hub = await ourHub({ database: withParam(remote, "password", remote.token).url, ...quiet });
      const [a, b, c] = await Promise.all(["a", "b", "c"].map((name) => replicaOf(counter(), name)));
      const statuses = [];
      const links = [
        await b.connect(remote, { onStatus: (status) => statuses.push(status) }),
        await c.connect(hub.ws),
      ];
      await a.exclusive(remote, "k", increment);
      await eventually(() => expect([b.value, c.value]).toEqual([1, 1]));
      expect(statuses).toEqual(["live"]);
      for (const link of links) await link.close();
    },
  );

  test("a live connection notices a silent link within 15 s by default, also in the middle of a call", async () => {
    const wire = await proxy(database().remote);
    const store = await open(counter());
    const [idle, calling] = [await transportOf(store, wire.remote), await transportOf(store, wire.remote)];
    vi.useFakeTimers({
      toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "performance"],
      now: 0,
    });
    onTestFinished(() => vi.useRealTimers());
    const codes = [];
    await idle.watch({ onChange() {}, onFailure: ({ code }) => codes.push(code) });
    await calling.watch({ onChange() {}, onFailure() {} });
    wire.filter = () => undefined;
    calling.fetch().catch(({ code }) => codes.push(code));
    const after = async (ms) => {
      await vi.advanceTimersByTimeAsync(ms);
      await new Promise(setImmediate);
      return codes;
    };
    expect(await after(9000)).toEqual([]);
    expect(await after(6000)).toEqual(["TIMEOUT", "TIMEOUT"]);
  });

  test("live sync says so when its link falls silent, and resumes", async () => {
    const { remote } = database();
    const wire = await proxy(remote);
    const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(counter(), name)));
    const errors = [];
    const link = await b.connect(
      { ...wire.remote, timeout: 400 },
      { onStatus: (_, error) => errors.push(error?.code) },
    );
    await eventually(() => expect(link.status).toBe("live"));
    wire.filter = () => undefined;
    await a.update(increment);
    await a.sync(remote);
    await eventually(() => expect([link.status, errors.at(-1)]).toEqual(["offline", "TIMEOUT"]));
    wire.filter = (_, data) => data;
    await eventually(() => expect([link.status, b.value]).toEqual(["live", 1]));
    await link.close();
  });

  test("a live connection that waits long for the lock is not taken for dead", { tags: "soak" }, async () => {
    const [db, holder] = [database(), await session()];
    const a = await replicaOf(counter(), "a");
    await a.sync(db.remote);
    const statuses = [];
    const link = await a.connect(db.remote, { onStatus: (status) => statuses.push(status) });
    await holder("BEGIN");
    await holder("SELECT FROM mrdt_stores WHERE store = $1 FOR UPDATE", db.store);
    const head = await a.update(increment);
    await holder("SELECT pg_sleep(11); ROLLBACK");
    await link.close();
    expect([statuses, await db.refs()]).toEqual([["live", "closed"], { a: head }]);
  });
});
