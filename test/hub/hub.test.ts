import { execFile } from "node:child_process";
import { once } from "node:events";
import { cpSync, rmSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import { counter, map, register } from "mrdt";
import { createHub, serve } from "mrdt/server";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { makePack } from "../../src/git/pack/writer.js";
import { ParcelEncoder } from "../../src/git/parcel/encoder.js";
import { editLineage } from "../../src/history/lineage.js";
import { FLUSH, packet, ZERO_ID } from "../../src/remote/http/pkt-line.js";
import { packFor, parcelFor } from "../../src/remote/pack-objects.js";
import { Assembler, framesOf } from "../../src/remote/ws/frames.js";
import { Transaction } from "../../src/repository/transaction.js";
import { newStamp } from "../../src/type/stamp.js";
import { eventually, forge, increment, listen, ourHub, rawPush, replicaOf, TOKEN } from "../remote/hubs.js";
import { codeOf, failure, fsck, git, open, pair, range, tempPath } from "../support/index.js";

const env = { PATH: process.env.PATH, GIT_TERMINAL_PROMPT: "0", GIT_CONFIG_NOSYSTEM: "1" };
/** The hub runs in this process, so Git must not block it. */
const stockGit = (...args) => promisify(execFile)("git", args, { env });
const withToken = (url) => url.replace("//", `//git:${TOKEN}@`);

async function http(url, { body, ...options } = {}) {
  const headers = { authorization: `Bearer ${TOKEN}`, ...options.headers };
  const [response] = await once(request(url, { ...options, headers, agent: false }).end(body), "response");
  return { status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() };
}

test("stock Git clones, fetches only what is new, and pushes", async () => {
  const hub = await ourHub();
  const [url, clone] = [withToken(hub.http.url), tempPath()];
  await stockGit("clone", "--bare", url, tempPath());
  const a = await replicaOf(counter(), "a");
  await Promise.all(range(50).map(() => a.update(increment)));
  await a.sync(hub.ws);
  await stockGit("clone", "--bare", url, clone);
  expect(git(clone, "rev-parse", "HEAD")).toBe(a.head);

  // Many commits that the hub lacks make Git negotiate in several rounds, and compress its requests.
  const b = await (await replicaOf(counter(), "a", { dir: clone })).fork("b");
  await Promise.all(range(100).map(() => b.update(increment)));
  await a.update((n) => n + 1000);
  await a.sync(hub.http);
  await stockGit("-C", clone, "fetch", "origin", "a:a");
  expect([git(clone, "rev-parse", "a"), git(clone, "count-objects")]).toEqual([
    a.head,
    expect.stringMatching(/^3 objects/),
  ]);
  await stockGit("-C", clone, "push", "origin", "b");
  await a.pull(hub.ws);
  expect(a.value).toBe(1150);

  const before = await hub.refs();
  for (const [refspec, reason] of [
    ["+b~1:b", /fast-forward/],
    [":b", /remote rejected/],
    ["b:refs/tags/v1", /only branches/],
  ]) {
    await expect(stockGit("-C", clone, "push", "origin", refspec)).rejects.toThrow(reason);
  }
  expect(await hub.refs()).toEqual(before);
  for (const dir of [clone, hub.dir]) fsck(dir);
});

describe.each(["http", "ws"])("over %s", (scheme) => {
  test("a read token only reads, and the hook decides who moves which branch", async () => {
    const asked = [];
    const authorize = async ({ branch, from, token }) => {
      asked.push([branch, from]);
      if (branch === "crash") throw new Error(`no entry for ${token}`);
      return token === `key-of-${branch}`;
    };
    const warnings = [];
    const hub = await ourHub({
      token: ["key-of-a", "key-of-b"],
      readToken: "look",
      authorize,
      onWarning: (w) => warnings.push(w.message),
    });
    const as = (token) => ({ url: hub[scheme].url, token });
    const [a, b, crash] = await Promise.all(["a", "b", "crash"].map((name) => replicaOf(counter(), name)));
    for (const replica of [a, b]) await replica.update(increment);
    await a.sync(as("key-of-a"));
    expect(asked).toEqual([["a", undefined]]);
    await b.pull(as("look"));
    expect(b.value).toBe(2);
    for (const [replica, token] of [
      [b, "look"],
      [b, "key-of-a"],
      [crash, "key-of-a"],
    ]) {
      expect(await codeOf(() => replica.sync(as(token)))).toBe("FORBIDDEN");
    }
    expect([await hub.refs(), warnings]).toEqual([
      { a: a.head },
      [expect.stringContaining("no entry for ***")],
    ]);
  });

  test("a bad push is refused, no ref moves, and the hub goes on", async () => {
    const hub = await ourHub({ maxBytes: 100_000 });
    const type = register("");
    const { store, a, b } = await pair(type, () => "start");
    await a.sync(hub[scheme]);
    const before = await hub.refs();
    const { repo } = store;
    const next = await b.update(() => "next");
    const sound = await (scheme === "http" ? packFor : parcelFor)(repo, [next], [a.head], () => {});
    const flipped =
      scheme === "http" ? Buffer.from(sound).fill(0, 40, 44) : Buffer.from(sound).fill(0, sound.length - 4);
    const addCommit = (encoder) => encoder.add(repo.objects.get(next));
    const parcel = new ParcelEncoder();
    addCommit(parcel);
    const onlyCommit = scheme === "http" ? await makePack(addCommit) : parcel.finish();

    const send = async (pack) => {
      if (scheme === "http") {
        const body = Buffer.concat([packet(`${ZERO_ID} ${next} refs/heads/b\0report-status`), FLUSH, pack]);
        const headers = { "content-type": "application/x-git-receive-pack-request" };
        return (await http(`${hub.http.url}/git-receive-pack`, { method: "POST", headers, body })).text;
      }
      const socket = new WebSocket(hub.ws.url, "mrdt.1", { headers: { authorization: `Bearer ${TOKEN}` } });
      await once(socket, "open");
      socket.send(framesOf({ push: ["b", null, next] }, pack)[0]);
      const { json } = new Assembler(Infinity).add((await once(socket, "message"))[0]);
      socket.terminate();
      return json.declined ?? json.error;
    };
    expect(await send(sound.subarray(0, -30))).toMatch(/DAMAGED.*cut short/);
    expect(await send(flipped)).toMatch(/DAMAGED.*checksum/);
    expect(await send(onlyCommit)).toMatch(/DAMAGED.*tree \w+ is missing/);
    expect(await send(Buffer.alloc(100_001))).toMatch(/TOO_LARGE/);

    const refusal = (branch, id, from = store) =>
      failure(() => rawPush(from, hub[scheme], { branch, expected: undefined, next: id }));
    expect((await refusal("b", await forge(store, b))).message).toMatch(/false generation/);
    for (const name of ["../config", "b.lock", "a/b"])
      expect((await refusal(name, next)).code).toBe("INVALID_NAME");
    expect((await refusal("b", await b.update(() => "0".repeat(200_000)))).code).toBe("TOO_LARGE");
    const other = await pair(counter(), increment);
    expect((await refusal("b", other.a.head, other.store)).code).toBe("TYPE_MISMATCH");

    expect(await hub.refs()).toEqual(before);
    await a.update(() => "fine");
    await a.sync(hub[scheme]);
    expect(await hub.refs()).toEqual({ a: a.head });
  });

  test("a hub that was restored from a backup gets what it lost", async () => {
    const [dir, backup] = [tempPath(), tempPath()];
    let hub = await ourHub({ dir });
    const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(map(counter()), name)));
    await a.update((m) => range(500).reduce((next, i) => next.set(i, 0), m));
    await a.sync(hub[scheme]);
    cpSync(dir, backup, { recursive: true });
    await b.pull(a);
    await b.update((m) => m.set(1, 1));
    await b.sync(hub[scheme]);
    await a.sync(hub[scheme]);
    await hub.server.close();
    hub = await ourHub({ dir: backup, port: Number(new URL(hub.http.url).port) });
    await a.update((m) => m.set(2, 2));
    await a.sync(hub[scheme]);
    expect(await hub.refs()).toEqual({ a: a.head });
    fsck(backup);
  });

  test("a branch whose commit the hub has lost stops nobody, and its owner mends it", async () => {
    const warnings = [];
    const hub = await ourHub({ onWarning: ({ code }) => warnings.push(code) });
    const [a, b] = await Promise.all(
      ["a", "b"].map((name) => replicaOf(counter(), name, { onWarning() {} })),
    );
    await b.sync(hub[scheme]);
    writeFileSync(join(hub.dir, "refs/heads/torn"), "");
    writeFileSync(join(hub.dir, "refs/heads/a"), `${await a.update(increment)}\n`);
    await b.update(increment);
    await b.sync(hub[scheme]);
    expect([b.value, warnings]).toEqual([1, ["DAMAGED"]]);
    await a.sync(hub[scheme]);
    await b.sync(hub[scheme]);
    expect(b.value).toBe(2);
  });

  test("a row that is not of its type is refused", async () => {
    const hub = await ourHub();
    const { store, a } = await pair(map(counter()), (m) => m.set("k", 1));
    const tx = new Transaction(store.repo);
    const parent = store.resolve("a");
    const fields = {
      ...editLineage(tx, parent.commit),
      replica: "a",
      time: 0,
      message: "",
      stamp: newStamp(parent.commit.clock),
    };
    const { commit } = tx.addEdit(parent, [["k", [fields.stamp], "oops"]], fields);
    await tx.write();
    const update = { branch: a.name, expected: undefined, next: commit.id };
    expect((await failure(() => rawPush(store, hub[scheme], update))).message).toMatch(
      /counter is malformed/,
    );
  });

  test("a hub whose directory is gone says so without its path", async () => {
    const warnings = [];
    const hub = await ourHub({ onWarning: (warning) => warnings.push(warning) });
    rmSync(hub.dir, { recursive: true });
    const { message } = await failure(async () => (await replicaOf(counter(), "a")).sync(hub[scheme]));
    expect(message).toContain("refused");
    expect(message).not.toContain(hub.dir);
  });
});

test("web pages cannot reach a hub", async () => {
  const hub = await ourHub({ allowedHosts: ["Hub.example"] });
  const upgrade = { connection: "upgrade", upgrade: "websocket" };
  const status = async (headers) =>
    (await http(`${hub.http.url}/info/refs?service=git-upload-pack`, { headers })).status;
  for (const headers of [
    { origin: "https://page.example" },
    { origin: "null" },
    { host: "rebound.example:80" },
  ]) {
    expect([await status(headers), await status({ ...headers, ...upgrade })]).toEqual([403, 403]);
  }
  for (const host of ["localhost:1", "[::1]:1", "hub.example"]) expect(await status({ host })).toBe(200);
  const form = { method: "POST", headers: { "content-type": "text/plain" }, body: "0000" };
  expect((await http(`${hub.http.url}/git-receive-pack`, form)).status).toBe(415);
});

test("a hub is on loopback, and any other address needs a token", async () => {
  const dir = tempPath();
  expect((await ourHub({ token: undefined })).http.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  for (const options of [
    { host: "0.0.0.0" },
    { host: "::" },
    { token: "" },
    { port: -1 },
    { database: "x" },
    { dir: undefined },
  ]) {
    expect(await codeOf(() => serve({ dir, ...options }))).toBe("INVALID_ARGUMENT");
  }
  const { http } = await ourHub({ token: [] });
  expect(await codeOf(async () => (await replicaOf(counter(), "a")).sync(http.url))).toBe("UNAUTHORIZED");
  expect(await codeOf(() => serve({ dir, port: Number(new URL(http.url).port) }))).toBe("IO");
});

test("a hub can be mounted in another server, which keeps its own routes", async () => {
  const hub = await createHub({ dir: tempPath() });
  onTestFinished(() => hub.close());
  const server = createServer((request, response) =>
    request.url.startsWith("/data/") ? hub.handleRequest(request, response) : response.end("home"),
  );
  const url = `127.0.0.1:${await listen(server.on("upgrade", hub.handleUpgrade))}`;
  const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(counter(), name)));
  const link = await b.connect(`ws://${url}/data`);
  await a.update(increment);
  await a.sync(`http://${url}/data`);
  await eventually(() => expect(b.value).toBe(1));
  expect(await codeOf(() => a.sync(`http://${url}/other`))).toBe("NOT_A_STORE");
  await hub.close();
  await eventually(() => expect(link.status).toBe("offline"));
  expect((await http(`http://${url}/`)).text).toBe("home");
});

test("an edit made in the hub's own directory reaches live clients", async () => {
  const hub = await ourHub();
  const a = await replicaOf(counter(), "a");
  await a.connect(hub.ws);
  await (await (await open(counter(), { dir: hub.dir })).replica("local")).update(increment);
  await eventually(() => expect(a.value).toBe(1));
});
