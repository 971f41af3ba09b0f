import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { counter, map, register } from "mrdt";
import { describe, expect, test } from "vitest";
import { fsck as checkStore } from "../../src/maintenance/fsck.js";
import { gc } from "../../src/maintenance/gc.js";
import { hashKeys } from "../../src/sync/claims.js";
import { database, HUBS, increment, ourHub, rawPush, replicaOf, TOKEN } from "../remote/hubs.js";
import { codeOf, fsck, git, node, open, pair, range, tempPath } from "../support/index.js";
import { BASIC_KINDS, claim, holdingHub, kindsOf } from "./support.js";

const Seats = map(register(""));

class Taken extends Error {}

const book = (name) => (seats) => {
  if (seats.has("12A")) throw new Taken(seats.get("12A"));
  return seats.set("12A", name);
};

const KINDS = {
  ...HUBS,
  "one hub by HTTP, WebSocket and its directory": async () => {
    const hub = await ourHub();
    return { ...hub, remote: hub.ws, remotes: [hub.http, hub.ws, hub.dir] };
  },
  "two hubs and their PostgreSQL": async () => {
    const { remote, full, refs } = database();
    const [one, two] = [await ourHub({ database: full }), await ourHub({ database: full })];
    return { remote, refs, remotes: [one.http, two.ws, remote] };
  },
};

test.each(kindsOf(KINDS))("of sixteen clients that race for a seat, one gets it: %s", async (kind) => {
  const { remote, remotes = [remote], refs, dir } = await KINDS[kind]();
  const clients = await Promise.all(range(16).map((i) => replicaOf(Seats, `c${i}`)));
  const shown = new Set();
  for (const client of clients) client.subscribe((seats) => shown.add(seats.get("12A")));
  let edits = 0;
  const results = await Promise.allSettled(
    clients.map((client, i) =>
      client.exclusive(remotes[i % remotes.length], "12A", (seats) => {
        const next = book(client.name)(seats);
        edits++;
        return next;
      }),
    ),
  );

  const winners = clients.filter((_, i) => results[i].status === "fulfilled");
  expect(winners.length).toBe(1);
  const [{ name, head }] = winners;
  expect(edits).toBeGreaterThan(1);
  expect(results.flatMap(({ reason }) => reason ?? [])).toEqual(range(15).map(() => new Taken(name)));
  expect([...shown]).toEqual([name]);
  expect(clients.map((client) => client.head)).toEqual(clients.map(() => head));
  expect(await refs()).toEqual({ [name]: head });
  if (!dir) return;
  // Stock Git leaves HEAD at a branch that nobody made, and remarks on that.
  git(dir, "symbolic-ref", "HEAD", `refs/heads/${name}`);
  fsck(dir);
});

describe.each(BASIC_KINDS)("%s", (kind) => {
  test("a claim wins only on top of the last winner of each key, and then takes them all", async () => {
    const { remote } = await HUBS[kind]();
    const store = await open(counter());
    const [a, b, c] = await Promise.all(["a", "b", "c"].map((name) => store.replica(name)));
    await Promise.all([b.update(increment), c.update(increment)]);
    await a.exclusive(remote, ["x", "y"], increment);
    expect(await claim(store, b, remote, ["w", "y"])).toBe(false);
    expect(await claim(store, c, remote, ["w", "z"])).toBe(true);
    if (kind === "git http-backend") return;
    await b.pull(a);
    await b.update(increment);
    expect(await claim(store, b, remote, "x", true)).toBe(false);
    expect(await claim(store, b, remote, "x")).toBe(true);
  });

  test("calls of one replica under different keys each run once, and under one key see each other", async () => {
    const { remote } = await HUBS[kind]();
    const a = await replicaOf(map(counter()), "a");
    const keys = ["../\ud800", "../\ud801", ""];
    let runs = 0;
    await Promise.all(
      keys.map((key, i) =>
        a.exclusive(remote, key, (counts) => {
          runs++;
          return counts.set(i, 1);
        }),
      ),
    );
    expect(runs).toBe(keys.length);
    await Promise.all(range(2).map(() => a.exclusive(remote, "n", (c) => c.update(9, (n) => 2 * n + 1))));
    const b = await replicaOf(map(counter()), "b");
    await b.pull(remote);
    expect([...b.value.values()]).toEqual([1, 1, 1, 3]);
    expect(b.digest).toBe(a.digest);
  });

  test("serializable updates exclude each other with no key, unless the remote says that it cannot", async () => {
    const { remote, refs } = await HUBS[kind]();
    const clients = await Promise.all(range(3).map((i) => replicaOf(counter(), `c${i}`)));
    const double = (client) => client.exclusive(remote, [], (n) => 2 * n + 1, { serializable: true });
    if (kind === "git http-backend") {
      expect(await codeOf(() => double(clients[0]))).toBe("UNSUPPORTED");
      expect([await refs(), clients[0].value]).toEqual([{}, 0]);
      return;
    }
    await Promise.all(clients.map(double));
    await clients[0].exclusive(remote, "other", increment);
    expect(clients[0].value).toBe(8);
  });
});

describe("while a push is held up", () => {
  test("its edit shows nowhere, others go on, and it does not run again for them", async () => {
    const hub = await holdingHub();
    const a = await replicaOf(map(counter()), "a", { dir: tempPath(), durable: false });
    const b = await replicaOf(map(counter()), "b");
    await a.connect(hub.ws);
    const shown = [];
    a.subscribe((counts) => shown.push(counts.has("slow")));
    const seen = [];
    await a.update((counts) => counts.set("before", 1));
    await a.flush(hub.ws);
    const next = hub.hold(({ request }) => request.method === "POST");
    const slow = a.exclusive(
      hub.http,
      "slow",
      (counts) => {
        seen.push([...counts.keys()]);
        return counts.set("slow", 1);
      },
      { message: "Slow" },
    );
    const release = await next;
    await a.update((counts) => counts.set("plain", 1));
    await a.exclusive(hub.ws, "fast", (counts) => counts.set("fast", 1));
    await a.flush(hub.http);
    expect([...(await b.read(hub.ws)).keys()]).toEqual(["before", "fast", "plain"]);
    expect(shown).not.toContain(true);
    release();

    const id = await slow;
    expect(seen).toEqual([["before"]]);
    expect([...a.log()].filter(({ message }) => message === "Slow").map((entry) => entry.id)).toEqual([id]);
    expect([...(await b.read(hub.ws)).keys()]).toEqual(["before", "fast", "plain", "slow"]);
    expect(a.digest).toBe(b.digest);
  });

  test("a plain edit on a new branch makes a serializable update run again", async () => {
    const hub = await holdingHub();
    const [a, b] = [await replicaOf(counter(), "a"), await replicaOf(counter(), "b")];
    const held = hub.hold();
    const doubling = a.exclusive(hub.http, "k", (n) => 2 * n + 1, { serializable: true });
    const release = await held;
    await b.update(() => 10);
    await b.sync(hub.ws);
    release();
    await doubling;
    expect([a.value, [...a.log()].length]).toEqual([21, 3]);
  });
});

test("it gets through while live sync publishes a stream of plain updates on its branch", async () => {
  const hub = await ourHub();
  const a = await replicaOf(map(counter()), "a");
  await a.connect(hub.ws);
  let [runs, plain, isOver] = [0, 0, false];
  const stream = (async () => {
    for (; !isOver; plain++)
      await Promise.all([a.update((c) => c.update("plain", increment)), setTimeout(2)]);
  })();
  await a
    .exclusive(hub.http, "k", (counts) => counts.set("runs", ++runs))
    .finally(() => {
      isOver = true;
    });
  await stream;
  expect(Object.fromEntries(a.value)).toEqual({ runs: 1, plain });
});

test("a refusal or a no-change rests on the remote's state and this replica's earlier updates", async () => {
  const { remote, refs } = await HUBS.directory();
  const [a, b] = [await replicaOf(Seats, "a"), await replicaOf(Seats, "b")];
  await a.exclusive(remote, "12A", book("a"));
  await b.pull(remote);
  await a.exclusive(remote, "12A", (seats) => seats.delete("12A"));
  await b.exclusive(remote, "12A", book("b"));

  const before = await refs();
  a.update((seats) => seats.set("1A", "a"));
  let seen: unknown;
  const id = await a.exclusive(remote, "12A", (seats) => {
    seen = Object.fromEntries(seats);
    return seats;
  });
  expect([id, seen, await refs()]).toEqual([a.head, { "12A": "b", "1A": "a" }, before]);
});

test.each(["http", "ws"])("the hub's access rules apply over %s", async (scheme) => {
  const hub = await ourHub({ readToken: "reader", authorize: ({ branch }) => branch === "a" });
  const [a, b] = [await replicaOf(counter(), "a"), await replicaOf(counter(), "b")];
  const attempt = (replica, token) =>
    codeOf(() => replica.exclusive({ ...hub[scheme], token }, "k", increment));
  expect([await attempt(a, "wrong"), await attempt(a, "reader"), await attempt(b, TOKEN)]).toEqual([
    "UNAUTHORIZED",
    "FORBIDDEN",
    "FORBIDDEN",
  ]);
  expect([a.value, b.value, git(hub.dir, "for-each-ref")]).toEqual([0, 0, ""]);
});

test("a hub refuses keys that are not hashes, and a claim for an edit that the push lacks", async () => {
  const hub = await ourHub();
  const store = await open(counter());
  const a = await store.replica("a");
  const [first, second] = [await a.update(increment), await a.update(increment)];
  for (const remote of [hub.http, hub.ws]) {
    for (const [next, keys] of [
      [second, ["../../heads/b"]],
      [first, hashKeys("k")],
    ]) {
      const update = { branch: "a", next, claim: { edit: second, keys, serializable: false } };
      expect(await codeOf(() => rawPush(store, remote, update))).toBe("PROTOCOL");
    }
  }
  expect(git(hub.dir, "for-each-ref")).toBe("");
});

test("bad arguments are refused", async () => {
  const { remote } = await HUBS.directory();
  const a = await replicaOf(counter(), "a");
  for (const args of [
    [a, "k", increment],
    [remote, [], increment],
    [remote, 7, increment],
    [remote, ["k", undefined], increment],
    [remote, range(257).map(String), increment],
    [remote, "k", 1],
    [remote, "k", increment, { serializable: "yes" }],
    [remote, "k", increment, { serialisable: true }],
    [remote, "k", increment, { message: "\0" }],
  ])
    expect(await codeOf(() => a.exclusive(...args))).toBe("INVALID_ARGUMENT");
  expect(await codeOf(() => a.exclusive(remote, "k", async (n) => n + 1))).toBe("INVALID_VALUE");
});

test("keys outlast both kinds of gc, and fsck checks them", async () => {
  const dir = tempPath();
  const { store, a, b } = await pair(counter(), increment, { dir: tempPath() });
  await open(counter(), { dir });
  await b.update(increment);
  await a.exclusive(dir, ["38", "39"], increment);
  git(dir, "gc", "--quiet", "--prune=now");
  const hub = await open(counter(), { dir });
  await gc(hub);
  expect(await claim(store, b, dir, "39")).toBe(false);
  await b.exclusive(dir, "39", increment);
  fsck(dir);
  expect(checkStore(hub).problems).toEqual([]);
  writeFileSync(join(dir, "refs/mrdt/keys", hashKeys("39")[0]), `${"1".repeat(40)}\n`);
  expect(JSON.stringify(checkStore(hub).problems)).toMatch(/key .*missing/);
});

test("the example of seat booking runs", () => {
  expect(node("dist/examples/seat-booking.js").stdout).toBe(
    "one of Ann and Ben is seated: true\nCy is seated: true\nB1 on the web: Cy\nseats sold: 3\n" +
      "programmes sold offline: 1\na seat offline: UNREACHABLE\n",
  );
});
