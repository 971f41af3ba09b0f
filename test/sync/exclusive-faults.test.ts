import fs from "node:fs";
import { createServer, request as httpRequest } from "node:http";
import { join } from "node:path";
import { createFsFromVolume, Volume } from "memfs";
import { counter, openStore } from "mrdt";
import { describe, expect, test } from "vitest";
import { Disk } from "../../src/git/fs/disk.js";
import { packedLines } from "../../src/git/refs/packed-refs.js";
import { hashKeys } from "../../src/sync/claims.js";
import {
  bareRepository,
  database,
  eventually,
  HUBS,
  increment,
  listen,
  ourHub,
  postgres,
  proxy,
  replicaOf,
  sql,
} from "../remote/hubs.js";
import { codeOf, failure, git, open, range, tempPath } from "../support/index.js";
import { BASIC_KINDS, claim, holdingHub } from "./support.js";

/** What the client sends to make a push take effect. */
const PUSH = /report-status|"exclusive"|COMMIT\0/;
const edits = (replica) => [...replica.log()].filter(({ message }) => message === "Update").length;

/** Breaks the link in place of the answer to the next push. With `forGood`, no later answer passes either. */
function loseAnswer(link, isPush, forGood = false) {
  let state = "before";
  link.filter = (direction, data) => {
    if (direction === "up" && state === "before" && isPush(data)) state = "sent";
    if (
      direction === "up" ||
      state !== "sent" ||
      !/ok refs|accepted|COMMIT|^HTTP\/1.1 101/.test(data.toString("latin1"))
    )
      return data;
    if (!forGood) state = "over";
    return void link.cut();
  };
  return () => state !== "before";
}

const networked = BASIC_KINDS.filter((kind) => kind !== "directory");

test.each(networked)("a lost answer is resolved by looking: %s", async (kind) => {
  const { remote } = await HUBS[kind]();
  const link = await proxy(remote);
  const a = await replicaOf(counter(), "a");
  await a.exclusive(remote, "k", increment);
  let runs = 0;
  // What a client sends over WebSocket is masked.
  const wasLost = loseAnswer(
    link,
    (data) => runs > 0 && (kind.startsWith("WebSocket") || PUSH.test(data.toString("latin1"))),
  );
  const id = await a.exclusive(link.remote, "k", (n) => n + 10 ** ++runs);
  expect([wasLost(), a.head, a.value, runs]).toEqual([true, id, 11, 1]);
});

test("if looking stays impossible the outcome is unknown, and the edit comes with the next pull", async () => {
  const hub = await ourHub();
  const link = await proxy(hub.ws);
  const a = await replicaOf(counter(), "a");
  let runs = 0;
  loseAnswer(link, () => runs > 0, true);
  const error = await failure(() => a.exclusive(link.remote, "k", (n) => n + ++runs));
  expect([error.code, a.value]).toEqual(["UNCONFIRMED", 0]);
  expect(error.message).toMatch(/is unknown.*Call exclusive\(\) again under the same keys/);
  expect([await a.read(hub.ws), runs]).toEqual([1, 1]);
});

test("a hub that is down, or goes down before the push, fails the call and leaves nothing to publish", async () => {
  const [hub, other] = [await ourHub(), await ourHub()];
  const a = await replicaOf(counter(), "a");
  const closing = (n) => {
    hub.server.close();
    return n + 1;
  };
  expect(await codeOf(() => a.exclusive(hub.http, "k", closing))).toBe("UNREACHABLE");
  expect(await codeOf(() => a.exclusive(hub.ws, "k", () => expect.unreachable()))).toBe("UNREACHABLE");
  await a.sync(other.ws);
  expect([a.value, git(other.dir, "log", "--all", "--format=%s")]).toEqual([0, "Start"]);
});

describe("a push that is still on its way when the client looks", () => {
  /** The client loses its link, while the hub, which has the whole request, does not hear of that. */
  async function inFlight() {
    const hub = await holdingHub();
    let cut = () => {};
    const relay = createServer((request, response) => {
      const onward = httpRequest(hub.http.url + request.url, {
        method: request.method,
        headers: request.headers,
      });
      request.pipe(onward).on("error", () => {});
      onward.on("response", (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
      cut = () => response.destroy();
    });
    const remote = { ...hub.http, url: `http://127.0.0.1:${await listen(relay)}` };
    const [a, b] = [await replicaOf(counter(), "a"), await replicaOf(counter(), "b")];
    const first = hub.hold();
    const call = a.exclusive(remote, "k", (n) => 2 * n + 1);
    const releaseFirst = await first;
    return { hub, a, b, call, releaseFirst, cut };
  }

  test("counts once if it lands after all", async () => {
    const { hub, a, b, call, releaseFirst, cut } = await inFlight();
    const second = hub.hold();
    cut();
    const releaseSecond = await second;
    releaseFirst();
    await eventually(async () => expect(await b.read(hub.ws)).toBe(1));
    releaseSecond();
    expect([await call, a.value, edits(a)]).toEqual([b.head, 1, 1]);
  });

  test("is not reported as refused because the second push is", async () => {
    const { hub, b, call, releaseFirst, cut } = await inFlight();
    const [second, third] = [hub.hold(), hub.hold()];
    cut();
    (await second)(false);
    const releaseThird = await third;
    releaseFirst();
    await eventually(async () => expect(await b.read(hub.ws)).toBe(1));
    releaseThird(false);
    expect(await call).toBe(b.head);
  });

  test("cannot land once a rival has won and the function has run again", async () => {
    const { hub, a, b, call, releaseFirst, cut } = await inFlight();
    await b.exclusive(hub.ws, "k", () => 10);
    const [second, third] = [hub.hold(), hub.hold()];
    cut();
    (await second)();
    const releaseThird = await third;
    releaseFirst();
    await b.read(hub.ws);
    releaseThird();
    await call;
    expect([await b.read(hub.ws), edits(a)]).toEqual([21, 2]);
  });

  test("makes an abort end with an unknown outcome", async () => {
    const hub = await holdingHub();
    const [a, abort, held] = [await replicaOf(counter(), "a"), new AbortController(), hub.hold()];
    held.then((release) => {
      abort.abort();
      release();
    });
    const remote = { ...hub.ws, signal: abort.signal };
    expect(await codeOf(() => a.exclusive(remote, "k", increment))).toBe("UNCONFIRMED");
  });
});

test.runIf(postgres)(
  "a hub that loses its database's answer does not make the client apply twice",
  async () => {
    const link = await proxy({ url: database().full });
    const hub = await ourHub({ database: link.remote.url, onWarning: () => {} });
    const a = await replicaOf(counter(), "a");
    await a.exclusive(hub.http, "k", increment);
    const wasLost = loseAnswer(link, (data) => PUSH.test(data.toString("latin1")));
    await a.exclusive(hub.http, "k", increment);
    expect([wasLost(), await a.read(hub.http)]).toEqual([true, 2]);
  },
);

test("a writer that dies at any step on a directory has won under all its keys or under none", async () => {
  const volume = new Volume();
  const healthy = createFsFromVolume(volume);
  const store = await open(counter(), { fs: healthy, dir: "/rivals" });
  const [early, winner] = [await store.replica("early"), await store.replica("winner")];
  await Promise.all([early.update(increment), winner.update(increment)]);
  const [x, y] = [await winner.fork("x"), await winner.fork("y")];
  await Promise.all([x.update(increment), y.update(increment)]);

  /** Gives false if the writer outlived so many changes to refs. */
  const crashAt = async (steps) => {
    const hub = `/hub${steps}`;
    await (await openStore({ type: counter(), fs: healthy, dir: hub })).close();
    await claim(store, winner, hub, "x");
    let left = steps;
    const dying = { ...healthy };
    for (const name of ["openSync", "renameSync", "unlinkSync", "mkdirSync"]) {
      dying[name] = (path, ...rest) => {
        if (left < 0 || (path.startsWith(`${hub}/refs/`) && left-- === 0)) throw new Error("dead");
        return healthy[name](path, ...rest);
      };
    }
    const writer = await (await openStore({ type: counter(), fs: dying, dir: `/writer${steps}` })).replica(
      "w",
    );
    await writer.exclusive(hub, ["x", "y"], increment).catch(() => {});

    const hasWon = healthy.existsSync(`${hub}/refs/heads/w`);
    const keys = healthy.readdirSync(`${hub}/refs/mrdt/keys`).filter((name) => !name.endsWith(".lock"));
    const results = [
      await claim(store, early, hub, "x"),
      await claim(store, x, hub, "x"),
      await claim(store, y, hub, "y"),
    ];
    expect(results).toEqual([false, !hasWon, !hasWon]);
    return { hasWon, hasBothKeys: keys.length === 2, hasDied: left < 0 };
  };
  const runs = await Promise.all(range(10).map(crashAt));
  expect(runs).toContainEqual({ hasWon: false, hasBothKeys: true, hasDied: true });
  expect(runs).toContainEqual({ hasWon: true, hasBothKeys: true, hasDied: true });
  expect(runs.at(-1).hasDied).toBe(false);
});

test("a key that stock Git has moved ahead of its branch is waited for", async () => {
  const dir = bareRepository();
  const store = await open(counter(), { dir });
  const [slow, rival] = [await store.replica("slow"), await replicaOf(counter(), "rival")];
  const start = slow.head;
  const edit = await slow.update(() => 10);
  git(dir, "update-ref", "refs/heads/slow", start);
  git(dir, "update-ref", `refs/mrdt/keys/${hashKeys("k")[0]}`, edit);
  const lock = join(dir, "refs/heads/slow.lock");
  fs.writeFileSync(lock, `${edit}\n`);
  const call = rival.exclusive(dir, "k", (n) => 2 * n + 1);
  // One ticket is for the key, and one for the branch that it waits on.
  await eventually(() => expect(fs.readdirSync(join(dir, "mrdt-turns")).length).toBe(2));
  fs.renameSync(lock, join(dir, "refs/heads/slow"));
  await call;
  expect(rival.value).toBe(21);
});

test("a branch that cannot be read stops the calls that must not miss it", async () => {
  const dir = bareRepository();
  const [a, b] = [await replicaOf(counter(), "a"), await replicaOf(counter(), "b", { onWarning: () => {} })];
  await a.exclusive(dir, "k", increment);
  await b.sync(dir);
  git(
    dir,
    "branch",
    "readme",
    git(dir, "commit-tree", "-m", "Foreign", git(dir, "hash-object", "-wt", "tree", "/dev/null")),
  );
  await b.exclusive(dir, "k", increment, { serializable: true });
  fs.writeFileSync(join(dir, "refs/heads/a"), "torn");
  for (const call of [() => b.exclusive(dir, "k", (n) => n), () => b.read(dir), () => b.flush(dir)])
    expect(await codeOf(call)).toBe("DAMAGED");
});

test.each(["http", "ws"])("so does a branch that a hub has lost or cannot read, over %s", async (scheme) => {
  const hub = await ourHub({ onWarning: () => {} });
  const [a, b] = [await replicaOf(counter(), "a"), await replicaOf(counter(), "b")];
  await b.exclusive(hub[scheme], "k", increment);
  await a.exclusive(hub[scheme], "k", increment);
  for (const ref of ["torn", `${"1".repeat(40)}\n`]) {
    fs.writeFileSync(join(hub.dir, "refs/heads/a"), ref);
    expect(await codeOf(() => b.exclusive(hub[scheme], "k", (n) => n))).toBe("DAMAGED");
    expect(await codeOf(() => b.read(hub[scheme]))).toBe("DAMAGED");
  }
});

test("a disk that does not confirm the pull is not taken for a win", async () => {
  const healthy = createFsFromVolume(new Volume());
  let isFailing = false;
  const openSync = (path, ...rest) => {
    if (isFailing && path === "/a/refs/heads") throw new Error("EIO");
    return healthy.openSync(path, ...rest);
  };
  const a = await replicaOf(counter(), "a", { fs: { ...healthy, openSync }, dir: "/a" });
  await (await replicaOf(counter(), "b", { fs: healthy, dir: "/hub" })).update(increment);
  isFailing = true;
  const error = await failure(() => a.exclusive("/hub", "k", () => expect.unreachable()));
  expect([error.code, error.message]).toEqual(["IO", expect.not.stringContaining("Do not repeat")]);
  expect(await codeOf(() => a.exclusive("/hub", "k", increment))).toBe("UNCONFIRMED");
  expect(await a.read("/hub")).toBe(2);
});

test.runIf(postgres)("a database whose key leads to no branch names the row to mend", async () => {
  const { remote, store } = database();
  const [a, local] = [await replicaOf(counter(), "a"), await open(counter())];
  const b = await local.replica("b");
  await Promise.all([a.exclusive(remote, "k", increment), b.update(increment)]);
  await claim(local, b, remote, "other");
  await sql("DELETE FROM mrdt_refs WHERE store = $1 AND branch = 'a'", store);
  const error = await failure(() => b.exclusive(remote, "k", increment));
  expect([error.code, error.message]).toEqual(["LOCKED", expect.stringContaining(hashKeys("k")[0])]);
  await sql("DELETE FROM mrdt_keys WHERE store = $1", store);
  await b.exclusive(remote, "k", increment);
});

describe("a stock Git host", () => {
  test("without atomic pushes is refused, and its hook's refusal is passed on", async () => {
    const { remote, dir } = await HUBS["git http-backend"]();
    const a = await replicaOf(counter(), "a");
    const hook = '#!/bin/sh\ncase $1 in refs/heads/*) ;; *) echo "branches only"; exit 1;; esac\n';
    fs.mkdirSync(join(dir, "hooks"), { recursive: true });
    fs.writeFileSync(join(dir, "hooks/update"), hook, { mode: 0o755 });
    const error = await failure(() => a.exclusive(remote, "k", increment));
    expect([error.code, error.message]).toEqual(["FORBIDDEN", expect.stringContaining("branches only")]);
    git(dir, "config", "receive.advertiseAtomic", "false");
    expect(await codeOf(() => a.exclusive(remote, "k", increment))).toBe("UNSUPPORTED");
    expect([a.value, git(dir, "for-each-ref")]).toEqual([0, ""]);
  });

  test("whose key leads to no branch names the ref to mend", async () => {
    const { remote, dir } = await HUBS["git http-backend"]();
    const [a, b] = [await replicaOf(counter(), "a"), await replicaOf(counter(), "b")];
    await a.exclusive(remote, "k", increment);
    git(dir, "update-ref", "-d", "refs/heads/a");
    const error = await failure(() => b.exclusive(remote, "k", increment));
    expect(error.code).toBe("LOCKED");
    git(dir, "update-ref", "-d", /refs\/mrdt\/keys\/\w+/.exec(error.message)[0]);
    await b.exclusive(remote, "k", increment);
  });
});

describe("with thousands of keys", () => {
  function addKeys(dir, edit) {
    git(dir, "pack-refs", "--all");
    const [header, ...lines] = fs.readFileSync(join(dir, "packed-refs"), "utf8").split(/(?<=\n)(?!\^)/);
    const keys = range(3000).map((i) => `${edit} refs/mrdt/keys/${hashKeys(`key ${i}`)[0]}\n`);
    const sorted = [...lines, ...keys].sort((a, b) => (a.slice(41) < b.slice(41) ? -1 : 1));
    fs.writeFileSync(join(dir, "packed-refs"), header + sorted.join(""));
  }

  test.each(["HTTP", "git http-backend"])(
    "a sync does not carry them, and they still hold: %s",
    async (kind) => {
      const { remote, dir } = await HUBS[kind]();
      const link = await proxy(remote);
      const store = await open(counter());
      const [a, late] = [await store.replica("a"), await store.replica("late")];
      await late.update(increment);
      addKeys(dir, await a.exclusive(remote, "k", increment));
      for (const _ of range(2)) {
        link.log.length = 0;
        await a.update(increment);
        await a.sync(link.remote);
      }
      expect(git(dir, "rev-parse", "a")).toBe(a.head);
      expect(link.bytes()).toBeLessThan(10_000);
      expect(await claim(store, late, link.remote, "key 1234")).toBe(false);
      await late.exclusive(link.remote, "key 1234", increment);
      expect(late.value).toBe(5);
    },
  );

  test("packed refs are found without reading the others", async () => {
    const dir = tempPath();
    const store = await open(counter(), { dir });
    const a = await store.replica("a");
    await Promise.all(["é", "z/😀", "～"].map((name) => a.fork(name)));
    git(dir, "tag", "-am", "Annotated", "v1", "a");
    addKeys(dir, a.head);
    const refs = git(dir, "for-each-ref", "--format=%(refname)").split("\n");
    for (const ref of [...refs.slice(0, 30), ...refs.filter((_, i) => i % 37 === 0), ...refs.slice(-30)]) {
      const lines = packedLines(new Disk(fs), join(dir, "packed-refs"), ref).toString();
      expect(lines).toContain(` ${ref}\n`);
      expect(lines.length).toBeLessThan(5000);
    }
    expect([
      store.replicas().length,
      [...store.tags().keys()],
      store.repo.git.refs.keys.names().length,
    ]).toEqual([4, ["v1"], 3000]);
  });
});
