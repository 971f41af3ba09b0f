import { once } from "node:events";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { cloneStore, counter, map, mergeable, record, register, text } from "mrdt";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { Assembler, framesOf } from "../../src/remote/ws/frames.js";
import { newStamp } from "../../src/type/stamp.js";
import {
  database,
  eventually,
  HUBS,
  increment,
  ourHub,
  postgres,
  rawPush,
  replicaOf,
  TOKEN,
} from "../remote/hubs.js";
import { codeOf, failure, fsck, git, open, pair, range } from "../support/index.js";
import { cappedHub } from "./capped.js";
import { forgeCommit } from "./forging.js";

const quiet = { onWarning() {} };
const skippedIn = ({ skipped }) => skipped.map(({ replica, error }) => [replica, error.code]);
const publish = (store, remote, next, branch = "bad") =>
  rawPush(store, remote, { branch, expected: undefined, next });
const objectsIn = (dir) => git(dir, "cat-file", "--batch-all-objects", "--batch-check");

async function cloned(remote, type) {
  const store = await cloneStore(remote, { replica: "clone", type, ...quiet });
  onTestFinished(() => store.close());
  return store.replica("clone");
}

describe("an edit that reuses another's stamp", () => {
  async function forged(remote, generations = 1) {
    const { store, a, b } = await pair(counter(), undefined, quiet);
    for (const _ of range(generations - 1)) await b.update((n) => n + 100);
    await a.update(increment);
    await a.sync(remote);
    const { stamp } = store.resolve("a").commit;
    return { store, a, twin: await forgeCommit(store, ["b"], 1000, { stamp }) };
  }

  test.each([1, 3])("is refused by a hub, at generation %i", async (generations) => {
    const hub = await cappedHub();
    const { store, a, twin } = await forged(hub.ws, generations);
    for (const remote of [hub.ws, hub.http])
      expect((await failure(() => publish(store, remote, twin))).message).toMatch(/has the stamp of/);
    expect([await hub.refs(), (await cloned(hub.ws)).value]).toEqual([{ a: a.head }, 1]);
  });

  test("is skipped on a Git host, and its branch can be removed", async () => {
    const { remote } = await HUBS["git http-backend"]();
    const { store, a, twin } = await forged(remote);
    await publish(store, remote, twin);
    await a.update(increment);
    expect(skippedIn(await a.sync(remote))).toEqual([["bad", "MERGE_FAILED"]]);
    expect((await cloned(remote)).value).toBe(2);
    await store.removeReplica("bad", { remote, force: true });
    expect(skippedIn(await a.sync(remote))).toEqual([]);
  });
});

describe("a value that a user's merge cannot take", () => {
  const merge = (_base, ours, theirs) => [...new Set([...ours, ...theirs])].sort();
  const Doc = record({ tags: mergeable({ name: "tags", empty: [], merge }), votes: counter() });
  const vote = (doc) => ({ ...doc, votes: doc.votes + 1 });

  async function scene(remote, options = quiet) {
    const [bad, good] = await Promise.all(["bad", "good"].map((name) => replicaOf(Doc, name, quiet)));
    const ann = await replicaOf(Doc, "ann", options);
    await good.update(vote);
    await good.sync(remote);
    await bad.update((doc) => ({ ...doc, tags: null }));
    await bad.sync(remote);
    await ann.update((doc) => ({ ...vote(doc), tags: ["x"] }));
    return ann;
  }

  test.each(["http", "ws"])(
    "sync over %s skips that branch, merges the rest and publishes",
    async (scheme) => {
      const hub = await cappedHub();
      const ann = await scene(hub[scheme]);
      expect(skippedIn(await ann.sync(hub[scheme]))).toEqual([["bad", "MERGE_FAILED"]]);
      expect([ann.value, (await hub.refs()).ann]).toEqual([{ tags: ["x"], votes: 2 }, ann.head]);
      expect([...ann.log()].filter(({ kind }) => kind === "merge")).toHaveLength(1);
      // These promise to see everything, or have nothing else to bring.
      expect(await failure(() => ann.read(hub[scheme]))).toMatchObject({
        code: "MERGE_FAILED",
        path: ["tags"],
        message: expect.stringContaining('"bad"'),
      });
      expect(await codeOf(() => ann.pull(hub[scheme]))).toBe("MERGE_FAILED");
    },
  );

  test("once it has spread, a good value written over it brings all together again", async () => {
    const hub = await cappedHub();
    const ann = await scene(hub.ws);
    const carrier = await replicaOf(Doc, "carrier", quiet);
    await carrier.sync(hub.ws);
    expect(skippedIn(await ann.sync(hub.ws)).map(([name]) => name)).toEqual(["bad", "carrier"]);
    await carrier.update((doc) => ({ ...doc, tags: ["y"] }));
    await carrier.sync(hub.ws);
    expect([skippedIn(await ann.sync(hub.ws)), ann.value.tags]).toEqual([[], ["x", "y"]]);
  });

  test("live sync does too, and says so once", async () => {
    const [hub, warnings] = [await cappedHub(), []];
    const ann = await scene(hub.ws, { onWarning: ({ message }) => warnings.push(message) });
    const connection = await ann.connect(hub.ws);
    const head = await ann.update(vote);
    await eventually(async () => expect((await hub.refs()).ann).toBe(head));
    expect([connection.status, ann.value.votes, warnings]).toEqual([
      "live",
      3,
      [expect.stringContaining('"bad"')],
    ]);
  });
});

describe("two versions of an app that give a new field different types", () => {
  const Old = record({ votes: counter() });
  async function race([first, second]) {
    const old = await replicaOf(Old, "old", quiet);
    await old.update(() => ({ votes: 1 }));
    await old.sync(first);
    const sides = await Promise.all([
      pair(record({ votes: counter(), note: text() }), (v) => ({ ...v, note: v.note.insert(0, "hi") })),
      pair(record({ votes: counter(), note: register("") }), (v) => ({ ...v, note: "hi" })),
    ]);
    const results = await Promise.allSettled(
      sides.map(async ({ store, a }, i) => {
        while (!(await publish(store, [first, second][i], a.head, `v${i}`)));
      }),
    );
    return { old, refusals: results.flatMap(({ reason }) => reason?.code ?? []) };
  }
  // It lets neither push go on before both have come.
  const authorize = async ({ branch }) => {
    if (branch === "old") globalThis.racers = new Set();
    else globalThis.racers.add(branch);
    while (branch !== "old" && globalThis.racers.size < 2)
      await new Promise((resolve) => setTimeout(resolve, 1));
    return true;
  };

  test("a hub takes only one, also when they come at once", async () => {
    const hub = await cappedHub({ authorize });
    const { old, refusals } = await race([hub.ws, hub.http]);
    expect([refusals, skippedIn(await old.sync(hub.ws)), (await cloned(hub.ws)).value.votes]).toEqual([
      ["TYPE_MISMATCH"],
      [],
      1,
    ]);
  });

  test.skipIf(!postgres)("so do two hubs over PostgreSQL", async () => {
    const { full } = database();
    const hubs = [
      await cappedHub({ database: full, authorize }),
      await cappedHub({ database: full, authorize }),
    ];
    expect((await race(hubs.map(({ ws }) => ws))).refusals).toEqual(["TYPE_MISMATCH"]);
  });

  test("where both get in, an old client skips the second", async () => {
    const { remote } = await HUBS["git http-backend"]();
    const { old, refusals } = await race([remote, remote]);
    expect([refusals, skippedIn(await old.sync(remote))]).toEqual([[], [["v1", "TYPE_MISMATCH"]]]);
    expect((await cloned(remote)).value.votes).toBe(1);
  });
});

describe("a merge commit with a wrong tree", () => {
  async function forged(remote, type = counter()) {
    const { store, a, b } = await pair(type, undefined, quiet);
    const edits = [await a.update(() => 1), await b.update(() => 2)];
    await b.sync(remote);
    await a.sync(remote);
    const smaller = [];
    for (let value = 1000; smaller.length < 2; value++) {
      const id = await forgeCommit(store, edits, value);
      if (store.resolve(id).commit.tree < a.digest) smaller.push(id);
    }
    return { store, a, b, wrong: smaller };
  }

  test("loses to the right one, though its id is smaller", async () => {
    const hub = await cappedHub();
    const { store, a, b, wrong } = await forged(hub.ws);
    await publish(store, hub.ws, wrong[0]);
    // This replica takes it on trust, since it sees no other. It is put right once it does.
    await b.pull(wrong[0]);
    expect(b.value).not.toBe(3);
    await a.sync(hub.ws);
    await b.sync(hub.ws);
    expect([a.value, b.value, (await cloned(hub.ws)).value, store.at((await hub.refs()).b)]).toEqual([
      3, 3, 3, 3,
    ]);
  });

  test("is reported once, however often it is met", async () => {
    const [hub, warnings] = [await cappedHub(), []];
    const { store, wrong } = await forged(hub.ws);
    await publish(store, hub.ws, wrong[0]);
    const c = await replicaOf(counter(), "c", { onWarning: ({ message }) => warnings.push(message) });
    for (const _ of range(3)) await c.pull(hub.ws);
    expect([c.value, warnings]).toEqual([3, [expect.stringContaining('by "bad"')]]);
  });

  test("is put right by another that is wrong too", async () => {
    const { b, wrong } = await forged((await ourHub()).ws);
    for (const id of wrong) await b.pull(id);
    expect(b.value).toBe(3);
  });

  test("is refused by a hub that checks merges", async () => {
    const hub = await cappedHub({ checkMerges: true });
    const { store, a, wrong } = await forged(hub.ws);
    expect(await failure(() => publish(store, hub.ws, wrong[0]))).toMatchObject({
      code: "DAMAGED",
      message: expect.stringMatching(/merge \w+ is wrong/),
    });
    expect((await hub.refs()).a).toBe(a.head);
  });

  test("of a user's type is refused by a hub that has the type", async () => {
    const type = mergeable({ name: "sum", empty: 0, merge: (base, ours, theirs) => ours + theirs - base });
    const [withCode, without] = [
      await ourHub({ checkMerges: true, type }),
      await ourHub({ checkMerges: true }),
    ];
    const { store, wrong } = await forged(withCode.ws, type);
    expect(await codeOf(() => publish(store, withCode.ws, wrong[0]))).toBe("DAMAGED");
    expect(await publish(store, without.ws, wrong[0])).toBe(true);
  });
});

describe.each(["http", "ws"])("authorize, over %s", (scheme) => {
  const Doc = record({ stock: map(counter()), prices: map(counter()) });
  const authorize = ({ branch, token, edits }) =>
    token === `key-${branch}` &&
    edits.every(
      ({ replica, paths }) =>
        replica === branch && (branch === "ann" || paths.every(([field]) => field === "stock")),
    );

  test("holds a client to its name and its paths, and what it refuses is not stored", async () => {
    const hub = await cappedHub({ token: ["key-ann", "key-bob"], authorize });
    const as = (name) => ({ url: hub[scheme].url, token: `key-${name}` });
    const ann = await replicaOf(Doc, "ann");
    await ann.update((doc) => ({ ...doc, prices: doc.prices.set("pear", 3) }));
    await ann.sync(as("ann"));
    const store = await open(Doc);
    const bob = await store.replica("bob");
    await bob.update((doc) => ({ ...doc, stock: doc.stock.set("pear", 5) }));
    await bob.sync(as("bob"));
    const [refs, objects] = [await hub.refs(), objectsIn(hub.dir)];
    expect(refs.bob).toBe(bob.head);

    const forged = await (await bob.fork("ann")).update((doc) => ({
      ...doc,
      stock: doc.stock.set("fig", 1),
    }));
    expect(
      await codeOf(() => rawPush(store, as("bob"), { branch: "bob", expected: bob.head, next: forged })),
    ).toBe("FORBIDDEN");
    await bob.update((doc) => ({ ...doc, prices: doc.prices.set("pear", 0) }));
    expect(await codeOf(() => bob.sync(as("bob")))).toBe("FORBIDDEN");
    expect([await hub.refs(), objectsIn(hub.dir)]).toEqual([refs, objects]);
    fsck(hub.dir);
  });
});

test("authorize sees a write that leaves the value equal, and an admin needs no consent", async () => {
  const authorize = ({ branch, edits }) =>
    branch === "a" || edits.every(({ paths }) => JSON.stringify(paths) !== '[["prices","pear"]]');
  const hub = await cappedHub({ adminToken: "admin", authorize });
  const { store, a } = await pair(record({ prices: map(register(0)) }), (v) => ({
    prices: v.prices.set("pear", 1),
  }));
  await a.sync(hub.ws);
  const [[key, incarnations]] = store.resolve("a").state.prices;
  const restamped = await forgeCommit(store, ["a"], { prices: [[key, incarnations, [newStamp(), 1]]] });
  expect([[...store.diff("a", restamped)], await codeOf(() => publish(store, hub.ws, restamped))]).toEqual([
    [],
    "FORBIDDEN",
  ]);
  expect(await publish(store, { ...hub.ws, token: "admin" }, restamped)).toBe(true);
});

test.each(["http", "ws"])(
  "over %s, an authorize that never answers times the client out, and lets the hub close",
  async (scheme) => {
    const hub = await ourHub({ authorize: () => new Promise(() => {}) });
    const a = await replicaOf(counter(), "a");
    expect(await codeOf(() => a.sync({ ...hub[scheme], timeout: 400 }))).toBe("TIMEOUT");
    await hub.server.close();
  },
);

test("a reader that asks faster than it is answered is held back, and others are served", async () => {
  const hub = await cappedHub({ readToken: "look" });
  const socket = new WebSocket(hub.ws.url, "mrdt.1", { headers: { authorization: "Bearer look" } });
  onTestFinished(() => socket.terminate());
  await once(socket, "open");
  const [request] = framesOf({ have: [], padding: "x".repeat(1000) });
  // Far more than the system's buffers hold.
  const count = 40_000;
  for (const _ of range(count)) socket.send(request);
  let answers = 0;
  await new Promise((resolve) => socket.on("message", () => ++answers === 2000 && resolve()));
  expect(socket.bufferedAmount).toBeGreaterThan(count * 1000 * 0.5);
  const a = await replicaOf(counter(), "a");
  await a.update(increment);
  await a.sync(hub.ws);
  expect(await hub.refs()).toEqual({ a: a.head });
});

test("20,000 long branch names fit no single message, and stop no client", { tags: "soak" }, async () => {
  const hub = await cappedHub();
  const a = await replicaOf(counter(), "a");
  const head = await a.update(increment);
  await a.sync(hub.ws);
  const lines = range(20_000).map((i) => `${head} refs/heads/${String(i).padStart(200, "0")}\n`);
  appendFileSync(
    join(hub.dir, "packed-refs"),
    `# pack-refs with: peeled fully-peeled sorted \n${lines.join("")}`,
  );

  // A released client says no more than this, and takes no larger message than the assembler does.
  const socket = new WebSocket(hub.ws.url, "mrdt.1", { headers: { authorization: `Bearer ${TOKEN}` } });
  onTestFinished(() => socket.terminate());
  await once(socket, "open");
  socket.send(framesOf({ tips: [] })[0]);
  const [assembler, told] = [new Assembler(Infinity), []];
  await new Promise((resolve) =>
    socket.on("message", (frame) => {
      const { json } = assembler.add(frame) ?? {};
      told.push(json?.tips.length ?? 0);
      if (json?.reply) resolve();
    }),
  );
  expect(told.reduce((sum, count) => sum + count)).toBe(20_001);

  // The second sync has to tell the hub what the first has seen.
  const b = await replicaOf(counter(), "b");
  await b.pull(hub.ws);
  await b.update(increment);
  await b.sync(hub.ws);
  expect(git(hub.dir, "show", "b:data.jsonl")).toBe("2");
});

test("a branch that a client refuses does not take with it the sound commits under it", async () => {
  const [hub, warnings] = [await cappedHub(), []];
  const Base = record({ n: counter() });
  const { store, a: good } = await pair(Base, () => ({ n: 1 }));
  await good.sync(hub.ws);
  const watcher = await replicaOf(record({ n: counter(), x: text() }), "watcher", {
    onWarning: (w) => warnings.push(w.code),
  });
  await watcher.connect(hub.ws);

  const expected = good.head;
  const next = await good.update(() => ({ n: 2 }));
  const other = await replicaOf(record({ n: counter(), x: counter() }), "other");
  await other.pull(good);
  await other.update((v) => ({ ...v, x: 1 }));
  await other.sync(hub.ws);
  await eventually(() => expect(warnings).toEqual(["TYPE_MISMATCH"]));
  await rawPush(store, hub.ws, { branch: "a", expected, next });
  await eventually(() => expect(watcher.value.n).toBe(2));
});
