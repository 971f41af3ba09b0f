import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { counter } from "mrdt";
import { describe, expect, test } from "vitest";
import { commandsOn } from "../cli/terminal.js";
import { cappedHub } from "../hub/capped.js";
import { database, eventually, HUBS, increment, ourHub, postgres, replicaOf, TOKEN } from "../remote/hubs.js";
import { codeOf, fsck, open, pair, tempPath } from "../support/index.js";

describe.each([
  ["in memory", () => ({})],
  ["durable", () => ({ dir: tempPath() })],
  ["deferred", () => ({ dir: tempPath(), durable: false })],
])("in a store that is %s", (_, optionsOf) => {
  test("a replica goes only once another has its edits, and its name is free again", async () => {
    const options = optionsOf();
    const { store, a, b } = await pair(counter(), increment, options);
    await a.update(increment);
    expect(await codeOf(() => store.removeReplica("a"))).toBe("UNMERGED");
    await b.pull(a);
    await store.removeReplica("a");
    expect([store.replicas(), store.at("HEAD"), await codeOf(() => a.update(increment))]).toEqual([
      ["b"],
      2,
      "CLOSED",
    ]);
    expect(await codeOf(() => store.removeReplica("a"))).toBe("UNKNOWN_REVISION");
    expect((await store.replica("a")).value).toBe(0);
    await store.close();
    if (options.dir) fsck(options.dir);
  });

  test("force drops edits, and a removed replica is not written again", async () => {
    const options = optionsOf();
    const { store, b } = await pair(counter(), increment, options);
    await Promise.allSettled([
      b.update(increment),
      store.removeReplica("b", { force: true }),
      b.update(increment),
    ]);
    expect(store.replicas()).toEqual(["a"]);
    await store.close();
    if (options.dir) expect((await open(counter(), options)).replicas()).toEqual(["a"]);
  });

  test("of two replicas that alone have an edit, one stays", async () => {
    const { store } = await pair(counter(), increment, optionsOf());
    await Promise.allSettled(["a", "b"].map((name) => store.removeReplica(name)));
    expect(store.replicas().map((name) => store.at(name))).toEqual([1]);
  });
});

test("a branch that cannot be read goes only by force, and bad arguments are refused", async () => {
  const dir = tempPath();
  const { store } = await pair(counter(), increment, { dir });
  writeFileSync(join(dir, "refs/heads/torn"), "");
  expect(await codeOf(() => store.removeReplica("torn"))).toBe("UNMERGED");
  await store.removeReplica("torn", { force: true });
  expect(await codeOf(() => store.removeReplica("../config", { force: true }))).toBe("INVALID_NAME");
  for (const options of [{ force: "yes" }, { forced: true }, { remote: 7 }])
    expect(await codeOf(() => store.removeReplica("b", options))).toBe("INVALID_ARGUMENT");
  expect(store.replicas()).toEqual(["a", "b"]);
});

test("removing a replica ends its live sync", async () => {
  const { store, b } = await pair(counter(), increment, { onWarning() {} });
  const connection = await b.connect((await ourHub()).ws);
  await store.removeReplica("b");
  await eventually(() => expect(connection.status).toBe("closed"));
});

const withAdmin = (scheme, backing) => async () => {
  const db = backing?.();
  const hub = await cappedHub({ adminToken: TOKEN, database: db?.full });
  return { remote: hub[scheme], refs: db?.refs ?? hub.refs };
};
const REMOTES = {
  directory: HUBS.directory,
  "git http-backend": HUBS["git http-backend"],
  HTTP: withAdmin("http"),
  WebSocket: withAdmin("ws"),
  PostgreSQL: HUBS.PostgreSQL,
  "WebSocket over PostgreSQL": withAdmin("ws", database),
};

for (const [kind, make] of Object.entries(REMOTES)) {
  test.skipIf(kind.includes("PostgreSQL") && !postgres)(
    `a replica is removed from a remote: ${kind}`,
    async () => {
      const { remote, refs } = await make();
      const store = await open(counter());
      const [a, b, c] = [
        await store.replica("a"),
        await replicaOf(counter(), "b"),
        await replicaOf(counter(), "c"),
      ];
      for (const replica of [a, b]) {
        await replica.update(increment);
        await replica.sync(remote);
      }
      expect(await codeOf(() => store.removeReplica("b", { remote }))).toBe("UNMERGED");
      await a.sync(remote);
      await store.removeReplica("b", { remote });
      expect(await codeOf(() => store.removeReplica("b", { remote }))).toBe("UNKNOWN_REVISION");
      await c.update((n) => n + 100);
      await c.sync(remote);
      await store.removeReplica("c", { remote, force: true });

      const fresh = await replicaOf(counter(), "fresh");
      await fresh.pull(remote);
      expect([fresh.value, await refs(), c.value]).toEqual([2, { a: a.head }, 102]);
      // A device that comes back gets its branch again.
      await b.sync(remote);
      expect(await refs()).toEqual({ a: a.head, b: b.head });
    },
  );
}

test.each(["http", "ws"])(
  "over %s, a hub removes only for an admin, or as authorize says",
  async (scheme) => {
    const authorize = ({ removal, token }) => !removal || token === "tidy";
    const tokens = { token: [TOKEN, "tidy"], readToken: "look", adminToken: "admin" };
    for (const [options, allowed] of [
      [tokens, ["admin", "admin force"]],
      [{ ...tokens, authorize }, ["tidy", "admin", "admin force"]],
      [
        { ...tokens, authorize: ({ token }) => (token === "tidy" ? "force" : true) },
        [TOKEN, "tidy", "tidy force", "admin", "admin force"],
      ],
    ]) {
      const hub = await cappedHub(options);
      const { store, a, b } = await pair(counter(), increment);
      await a.sync(hub[scheme]);
      const succeeded = [];
      for (const token of ["look", TOKEN, "tidy", "admin"]) {
        for (const force of [false, true]) {
          await b.sync(hub[scheme]);
          await store.removeReplica("b", { remote: { url: hub[scheme].url, token }, force }).then(
            () => succeeded.push(force ? `${token} force` : token),
            ({ code }) => expect(code).toBe("FORBIDDEN"),
          );
        }
      }
      expect(succeeded).toEqual(allowed);
    }
  },
);

test("mrdt remove", async () => {
  const [dir, hub] = [tempPath(), await HUBS.directory()];
  const { store, a, b } = await pair(counter(), increment, { dir });
  await a.sync(hub.dir);
  await b.update(increment);
  await b.sync(hub.dir);
  const { json, run } = commandsOn(dir);
  expect(await run(["remove", "b"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("has edits that no other"),
  });
  await run(["remote", "add", "origin", hub.dir]);
  expect(await json("remove", "a", "--remote", "origin")).toEqual({ removed: "a" });
  await json("remove", "b", "--force");
  expect([store.replicas(), await hub.refs()]).toEqual([["a"], { b: b.head }]);
});
