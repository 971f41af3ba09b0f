import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { inspect } from "node:util";
import { cloneStore, counter, map, register } from "mrdt";
import { expect, test } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { Assembler, framesOf } from "../../src/remote/ws/frames.js";
import { codeOf, failure, git, open, range, tempPath } from "../support/index.js";
import {
  database,
  eventually,
  forge,
  HUBS,
  increment,
  listen,
  ourHub,
  postgres,
  proxy,
  replicaOf,
  sql,
  TOKEN,
} from "./hubs.js";

/** A server that drops whoever connects. */
const deadEnd = async () =>
  `127.0.0.1:${await listen(createServer().on("connection", (socket) => socket.destroy()))}`;

/** A ping or a pong, which a hub that is slow to answer sends. */
const isHeartbeat = (data) => data.length <= 6 && [0x89, 0x8a].includes(data[0]);

test("one changed key of 100,000 takes under 2 KB and one round trip over WebSocket", async () => {
  const wire = await proxy((await ourHub()).ws);
  const [type, dir] = [map(counter()), tempPath()];
  const [first, b] = [await replicaOf(type, "a", { dir }), await replicaOf(type, "b")];
  await first.update((m) => range(100_000).reduce((next, i) => next.set(`key-${i}`, i), m));
  for (const replica of [first, b, first]) await replica.sync(wire.remote);

  const a = await replicaOf(type, "a", { dir });
  const directions = () =>
    wire.log
      .filter(([, data]) => !isHeartbeat(data))
      .map(([direction]) => direction)
      .filter((way, i, all) => way !== all[i - 1]);
  const changes = [(m) => m.set("key-54321", 0), (m) => m.set("new", 1), (m) => m.delete("key-0")];
  for (const change of changes) {
    await a.update(change);
    for (const call of [() => a.sync(wire.remote), () => b.pull(wire.remote)]) {
      wire.log.length = 0;
      await call();
      // The first pair opens the WebSocket. Its bytes count too.
      expect(directions()).toEqual(["up", "down", "up", "down"]);
      expect(wire.bytes()).toBeLessThan(2000);
    }
    expect(b.head).toBe(a.head);
  }

  await a.connect(wire.remote);
  wire.log.length = 0;
  await a.update((m) => m.set("key-7", 0));
  await eventually(() => expect(directions()).toEqual(["up", "down"]));
  expect(wire.bytes()).toBeLessThan(2000);
});

test("a sync goes on past remotes that fail, says which, and rejects if all do", async () => {
  const [hub, dead, missing] = [await ourHub(), await deadEnd(), tempPath()];
  const a = await replicaOf(counter(), "a");
  const bad = [`ws://me:s3cret@${dead}/x?key=s3cret`, `http://${dead}`, missing];
  const { failed } = await a.sync(...bad, hub.http);
  expect(failed.map(({ remote, error }) => [remote, error.code])).toEqual([
    [`ws://${dead}/x`, "UNREACHABLE"],
    [`http://${dead}/`, "UNREACHABLE"],
    [missing, "NOT_A_STORE"],
  ]);
  expect(await hub.refs()).toEqual({ a: a.head });
  const error = await failure(() => a.sync(...bad));
  expect([error.code, error.cause.errors.length]).toEqual(["UNREACHABLE", 3]);
  expect(inspect(error, { depth: null })).not.toContain("s3cret");
});

test("a malformed remote is refused without being repeated", async () => {
  const a = await replicaOf(counter(), "a");
  const urls = [
    "ftp://me:s3cret@host",
    "http://me:s3cret#@[",
    "postgres:/me:s3cret@host/db",
    "me:s3cret@host/db",
    "git@host:s3cret",
    "",
  ];
  const options = [
    { token: "s3cret\n" },
    { tokn: "s3cret" },
    { timeout: 0 },
    { signal: {} },
    { onProgress: 1 },
  ];
  for (const remote of [...urls, ...options.map((more) => ({ url: "dir", ...more })), { token: "s3cret" }]) {
    const error = await failure(() => a.sync(remote));
    expect(error.code).toBe("INVALID_ARGUMENT");
    expect(inspect(error)).not.toContain("s3cret");
  }
});

test("what a server says is shown as text, without the token", async () => {
  const server = createServer(({ headers }, response) =>
    response.writeHead(403, { "content-type": "text/plain" }).end(`\x1b[2J${TOKEN} ${headers.authorization}`),
  );
  const port = await listen(server);
  const a = await replicaOf(counter(), "a");
  for (const scheme of ["http", "ws"]) {
    const { message } = await failure(() => a.sync({ url: `${scheme}://127.0.0.1:${port}`, token: TOKEN }));
    expect(message).toMatch(/refused: \\u001b\[2J\*\*\* Basic \*\*\*$/);
  }
});

test("a redirect is followed, and a token does not follow it to another origin", async () => {
  const [guarded, free] = [await ourHub(), await ourHub({ token: undefined })];
  const to = async ({ http }) => {
    const server = createServer(({ url }, response) =>
      response.writeHead(301, { location: http.url + url }).end(),
    );
    return { url: `http://127.0.0.1:${await listen(server)}/old`, token: TOKEN };
  };
  const a = await replicaOf(counter(), "a");
  await a.sync(await to(free));
  expect(await free.refs()).toEqual({ a: a.head });
  expect(await codeOf(async () => a.sync(await to(guarded)))).toBe("UNAUTHORIZED");
});

test.each(["git http-backend", "HTTP", "WebSocket"])(
  "a pack from %s that is corrupt or too large moves nothing",
  async (kind) => {
    const { remote } = await HUBS[kind]();
    const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(register(""), name)));
    await a.update(() => "0".repeat(200_000));
    await a.sync(remote);
    const wire = await proxy(remote);
    // A parcel follows the JSON of its message.
    const mark = kind === "WebSocket" ? '"]]}' : "PACK";
    wire.filter = (_, data) =>
      data.includes(mark) ? data.fill(0, data.indexOf(mark) + 20, data.indexOf(mark) + 24) : data;
    expect(await codeOf(() => b.pull(wire.remote))).toBe("DAMAGED");
    expect(await codeOf(() => b.pull({ ...remote, maxBytes: 100_000 }))).toBe("TOO_LARGE");
    expect(b.value).toBe("");
    await b.pull(remote);
    expect(b.head).toBe(a.head);
  },
);

test("a hub that is up but never answers times out, and so does a live link that goes silent", async () => {
  const server = createServer();
  new WebSocketServer({ server });
  const a = await replicaOf(counter(), "a");
  expect(
    await codeOf(async () => a.sync({ url: `ws://127.0.0.1:${await listen(server)}`, timeout: 100 })),
  ).toBe("TIMEOUT");

  const wire = await proxy((await ourHub()).ws);
  const errors = [];
  const link = await a.connect(
    { ...wire.remote, timeout: 400 },
    { onStatus: (_, error) => errors.push(error?.code) },
  );
  await eventually(() => expect(link.status).toBe("live"));
  wire.filter = () => undefined;
  await eventually(() => expect(errors.at(-1)).toBe("TIMEOUT"));
});

test("closing the store or aborting ends a connection", async () => {
  const hub = await ourHub();
  const store = await open(counter());
  const [a, stop] = [await store.replica("a"), new AbortController()];
  const [first, second] = [await a.connect({ ...hub.ws, signal: stop.signal }), await a.connect(hub.ws)];
  stop.abort();
  await eventually(() => expect(first.status).toBe("closed"));
  const last = a.update(increment);
  await store.close();
  expect([second.status, await hub.refs()]).toEqual(["closed", { a: await last }]);
});

test("a client that stops reading gets what piled up in one message", { tags: "soak" }, async () => {
  const hub = await ourHub();
  const socket = new WebSocket(hub.ws.url, "mrdt.1", { headers: { authorization: `Bearer ${TOKEN}` } });
  await once(socket, "open");
  socket.send(framesOf({ watch: true })[0]);
  await once(socket, "message");
  socket.pause();
  const a = await replicaOf(register(new Uint8Array()), "a");
  // More than the buffers of a socket take.
  await a.update(() => randomBytes(12_000_000));
  await a.sync(hub.ws);
  for (const i of range(10)) {
    await a.update(() => Uint8Array.of(i));
    await a.sync(hub.ws);
  }
  const [assembler, tips] = [new Assembler(Infinity), []];
  socket.on("message", (frame) => tips.push(...(assembler.add(frame)?.json.tips ?? []))).resume();
  await eventually(() => expect(tips.at(-1)).toEqual(["a", a.head]));
  expect(tips).toHaveLength(2);
  socket.terminate();
});

test("a clone refuses an empty remote and a used directory, and can be tried again", async () => {
  const [hub, dir] = [await ourHub(), tempPath()];
  const clone = () => cloneStore(hub.ws, { dir, replica: "copy" });
  expect(await codeOf(clone)).toBe("NOT_A_STORE");
  await (await replicaOf(counter(), "a")).sync(hub.ws);
  await (await clone()).close();
  expect(await codeOf(clone)).toBe("REPLICA_EXISTS");
});

test.skipIf(!postgres)(
  "PostgreSQL keeps stores apart, pages long histories, and shows a corrupt row",
  async () => {
    const [one, two] = [database(), database()];
    const [a, other] = [await replicaOf(counter(), "a"), await replicaOf(register(""), "a")];
    await Promise.all(range(700).map(() => a.update(increment)));
    await other.update(() => "text");
    await Promise.all([a.sync(one.remote), other.sync(two.remote)]);
    await a.update(increment);
    await a.sync(one.remote);
    const b = await replicaOf(counter(), "b");
    await b.pull(one.full);
    expect([b.value, await two.refs()]).toEqual([701, { a: other.head }]);

    for (const _ of range(5)) await other.update(() => randomBytes(1_500_000).toString("hex"));
    await other.sync(two.remote);
    const reader = await replicaOf(register(""), "reader");
    await reader.pull({ ...two.remote, maxBytes: 4_000_000 });
    expect(reader.head).toBe(other.head);

    await sql("UPDATE mrdt_objects SET data = 'x' WHERE store = $1 AND id = $2", two.store, other.digest);
    expect(await codeOf(async () => (await replicaOf(register(""), "c")).pull(two.remote))).toBe("DAMAGED");
    expect(
      await codeOf(() => b.pull({ ...one.remote, url: one.remote.url.replace("/postgres?", "/none?") })),
    ).toBe("NOT_A_STORE");
  },
);

test.skipIf(!postgres)("a hub over PostgreSQL outlives its connection to the database", async () => {
  const { full, remote } = database();
  const wire = await proxy({ url: full });
  const hub = await ourHub({ database: wire.remote.url, onWarning() {} });
  const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(counter(), name, { onWarning() {} })));
  await b.connect(hub.ws);
  wire.cut();
  await a.update(increment);
  await a.sync(remote);
  await eventually(() => expect(b.value).toBe(1));
});

test("live sync publishes another writer's edit, and says so if it ends with edits unsent", async () => {
  let isAllowed = true;
  const [hub, dir, warnings] = [await ourHub({ authorize: () => isAllowed }), tempPath(), []];
  const a = await replicaOf(counter(), "a", { dir, onWarning: ({ message }) => warnings.push(message) });
  const first = await a.connect(hub.ws);
  const head = await (await replicaOf(counter(), "a", { dir })).update(increment);
  await first.close();
  expect([await hub.refs(), warnings]).toEqual([{ a: head }, []]);

  const second = await a.connect(hub.ws);
  isAllowed = false;
  a.update(increment);
  await second.close();
  expect(warnings.at(-1)).toMatch(/edits unsent.*may not move/);
});

test("a commit that stock Git has fetched is still checked, and a foreign branch is fetched no more", async () => {
  const { remote, dir: hub } = await HUBS["git http-backend"]();
  const [wire, dir] = [await proxy(remote), tempPath()];
  const store = await open(counter(), { dir: hub });
  const rogue = await store.replica("rogue");
  await rogue.fork("good");
  await rogue.update(increment);
  writeFileSync(join(hub, "refs/heads/rogue"), `${await forge(store, rogue)}\n`);
  const a = await replicaOf(counter(), "a", { dir, onWarning() {} });
  git(dir, "fetch", hub, "rogue:refs/remotes/origin/rogue");
  git(
    hub,
    "branch",
    "docs",
    git(hub, "commit-tree", "-m", "Docs", git(hub, "hash-object", "-wt", "tree", "/dev/null")),
  );
  const skipped = async () =>
    (await a.pull(wire.remote)).skipped.map(({ replica, error }) => [replica, error.code]).sort();
  const expected = [
    ["docs", "NOT_A_STORE"],
    ["rogue", "DAMAGED"],
  ];
  expect([await skipped(), a.value]).toEqual([expected, 0]);
  wire.log.length = 0;
  expect([await skipped(), wire.log.some(([, data]) => data.includes("POST"))]).toEqual([expected, false]);
});
