import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { cloneStore, counter, map, mergeable, openStore, record, text } from "mrdt";
import { describe, expect, test } from "vitest";
import { codeOf, counts, failure, fsck, open, plain, range, tempPath } from "../support/index.js";
import { eventually, forge, HUBS, increment, postgres, proxy, rawPush, replicaOf } from "./hubs.js";

// What every kind of remote must do.

describe.each(Object.keys(HUBS))("%s", (kind) => {
  const makeHub = HUBS[kind];
  const it = test.skipIf(kind.includes("PostgreSQL") && !postgres);
  const overNetwork = kind === "directory" ? () => {} : it;

  it("replicas converge through it, a clone has their type, and an idle sync makes no commit", async () => {
    const best = mergeable({ name: "best", empty: 0, merge: (_, ours, theirs) => Math.max(ours, theirs) });
    const Doc = record({ votes: counter(), notes: text(), stock: map(counter()), best });
    const { remote, refs, dir } = await makeHub();
    const replicas = await Promise.all(["a", "team/b", "Zoë"].map((name) => replicaOf(Doc, name)));
    expect(await replicas[0].pull(remote)).toEqual({ failed: [], skipped: [] });
    for (const [i, replica] of replicas.entries()) {
      await replica.update((d) => ({
        votes: 1,
        best: i + 1,
        notes: d.notes.insert(0, `${i}`.repeat(3000)),
        stock: range(500).reduce((m, key) => m.set(key + i * 250, 1), d.stock),
      }));
    }
    await Promise.all(replicas.map((replica) => replica.sync(remote)));
    for (const replica of replicas) await replica.sync(remote);
    const heads = Object.fromEntries(replicas.map(({ name, head }) => [name, head]));
    expect(await refs()).toEqual(heads);
    for (const replica of replicas) await replica.sync(remote);
    expect([await refs(), replicas.map(({ head }) => head)]).toEqual([heads, Object.values(heads)]);

    const { votes, notes, stock } = replicas[0].value;
    expect([votes, notes.length, stock.size, stock.get(300)]).toEqual([3, 9000, 1000, 2]);
    const copy = tempPath();
    const clone = await cloneStore(remote, { dir: copy, replica: "clone" });
    expect(plain(clone.at("clone"))).toEqual(plain(replicas[0].value));
    expect(new Set([...replicas, await clone.replica("clone")].map(({ digest }) => digest)).size).toBe(1);
    await clone.close();
    for (const path of dir && kind !== "git http-backend" ? [copy, dir] : [copy]) fsck(path);
  });

  it("copies of one replica that race to publish lose nothing", async () => {
    const { remote } = await makeHub();
    const twins = await Promise.all(range(3).map(() => replicaOf(counter(), "same")));
    for (const _ of range(2)) {
      for (const twin of twins) await twin.update(increment);
      await Promise.all(twins.map((twin) => twin.sync(remote)));
    }
    const reader = await replicaOf(counter(), "reader");
    await reader.pull(remote);
    expect(reader.value).toBe(6);
  });

  it("live sync carries edits both ways, and close sends what is waiting", async () => {
    const { remote, refs } = await makeHub();
    const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(counter(), name)));
    const statuses = [];
    const links = [
      await a.connect(remote, { onStatus: (status) => statuses.push(status) }),
      await b.connect(remote),
    ];
    await Promise.all(range(10).flatMap(() => [a.update(increment), b.update(increment)]));
    await eventually(() => expect([a.value, b.value]).toEqual([20, 20]));
    const last = await a.update(increment);
    await links[0].close();
    expect([statuses, links[0].status, (await refs()).a]).toEqual([["live", "closed"], "closed", last]);
    await eventually(() => expect(b.digest).toBe(a.digest));
    await links[1].close();
  });

  it("what one edit costs does not grow with the history", async () => {
    const measure = async (commits) => {
      const hub = await makeHub();
      const wire = kind === "directory" ? undefined : await proxy(hub.remote);
      const { remote } = wire ?? hub;
      const dirs = { writer: tempPath(), reader: tempPath() };
      const session = async (name, work) => {
        const store = await openStore({ type: counter(), dir: dirs[name] });
        await work(await store.replica(name));
        await store.close();
        return counts(store);
      };
      await session("writer", async (writer) => {
        await Promise.all(range(commits).map(() => writer.update(increment)));
        await writer.sync(remote);
      });
      // The reader never publishes, so the remote knows nothing of it.
      await session("reader", (reader) => reader.pull(remote));
      await session("writer", (writer) => writer.update(increment));
      wire?.log.splice(0);
      const pushed = await session("writer", (writer) => writer.sync(remote));
      const pulled = await session("reader", async (reader) => {
        await reader.pull(remote);
        expect(reader.value).toBe(commits + 1);
      });
      return { read: pushed.read + pulled.read, received: pulled.written, bytes: wire?.bytes() ?? 0 };
    };
    const [short, long] = [await measure(20), await measure(532)];
    expect([short.received, long.received]).toEqual([3, 3]);
    expect(long.read).toBeLessThanOrEqual(short.read + 4);
    expect(long.bytes).toBeLessThanOrEqual(short.bytes + 1000);
  });

  it("a store of another type is refused, and no ref moves", async () => {
    const { remote, refs } = await makeHub();
    await (await replicaOf(record({ n: counter() }), "first")).sync(remote);
    const before = await refs();
    const other = await replicaOf(record({ n: text() }), "second");
    for (const call of [() => other.sync(remote), () => other.pull(remote), () => other.connect(remote)]) {
      expect(await failure(call)).toMatchObject({ code: "TYPE_MISMATCH", path: ["n"] });
    }
    expect(await refs()).toEqual(before);
  });

  it("one unreadable branch is reported, and stops no other", async () => {
    const { remote, dir, unchecked } = await makeHub();
    const store = await open(counter(), { dir, onWarning() {} });
    const rogue = await store.replica("rogue");
    await rogue.update(() => 1000);
    const forged = await forge(store, rogue);
    if (dir) writeFileSync(join(dir, "refs/heads/rogue"), `${forged}\n`);
    else await rawPush(store, unchecked, { branch: "rogue", expected: undefined, next: forged });

    const warnings = [];
    const [a, b] = await Promise.all(
      ["a", "b"].map((name) => replicaOf(counter(), name, { onWarning: (w) => warnings.push(w) })),
    );
    expect(await failure(() => a.pull(remote))).toMatchObject({
      code: "DAMAGED",
      message: expect.stringContaining("generation"),
    });
    const good = await store.replica("good");
    await good.update(() => 10);
    if (!dir) await rawPush(store, unchecked, { branch: "good", expected: undefined, next: good.head });
    await a.update(increment);
    await a.sync(remote);
    expect(await b.sync(remote)).toMatchObject({
      failed: [],
      skipped: [{ replica: "rogue", error: { code: "DAMAGED" } }],
    });
    expect([b.value, warnings.at(-1).message]).toEqual([11, expect.stringContaining('"rogue"')]);
  });

  it("progress is reported, and a signal aborts", async () => {
    const { remote } = await makeHub();
    const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(counter(), name)));
    await a.update(increment);
    expect(await codeOf(() => a.sync({ ...remote, signal: AbortSignal.abort() }))).toBe("ABORTED");
    await a.sync(remote);
    const midway = new AbortController();
    expect(
      await codeOf(() => b.pull({ ...remote, signal: midway.signal, onProgress: () => midway.abort() })),
    ).toBe("ABORTED");
    expect(b.value).toBe(0);
    await a.update(increment);
    await a.sync(remote);
    const reports = [];
    await b.pull({ ...remote, onProgress: (progress) => reports.push(progress) });
    expect(reports.at(-1)).toMatchObject({
      remote: expect.any(String),
      phase: "checking",
      done: reports.at(-1).total,
    });
  });

  overNetwork("a wrong token is refused, and no secret shows", async () => {
    const { remote } = await makeHub();
    const a = await replicaOf(counter(), "a");
    const inUrl = remote.url.replace(/\/\/(mrdt@)?/, "//mrdt:wr0ng-s3cret@");
    for (const wrong of [{ ...remote, token: "wr0ng-s3cret" }, inUrl, remote.url]) {
      const error = await failure(() => a.sync(wrong));
      expect(error.code).toBe("UNAUTHORIZED");
      expect(inspect(error, { depth: null })).not.toContain("s3cret");
    }
    expect(await codeOf(() => a.connect(inUrl))).toBe("UNAUTHORIZED");
    await a.sync(inUrl.replace("wr0ng-s3cret", remote.token));
  });

  overNetwork("silence times out, and can be aborted", async () => {
    const wire = await proxy((await makeHub()).remote);
    wire.filter = () => undefined;
    const a = await replicaOf(counter(), "a");
    expect(await codeOf(() => a.sync({ ...wire.remote, timeout: 50 }))).toBe("TIMEOUT");
    expect(
      await codeOf(() => a.sync({ ...wire.remote, timeout: Infinity, signal: AbortSignal.timeout(50) })),
    ).toBe("ABORTED");
  });

  overNetwork("a push whose answer is lost is applied once", async () => {
    const { remote, refs } = await makeHub();
    const wire = await proxy(remote);
    const a = await replicaOf(counter(), "a");
    await a.sync(wire.remote);
    const head = await a.update(increment);
    // From the push on, nothing comes back. WebSocket frames are masked, so there it is all after the handshake.
    let isMute = false;
    wire.filter = (direction, data) => {
      const isPush = remote.url.startsWith("ws")
        ? !data.includes("HTTP/")
        : /POST \S+receive-pack|COMMIT\0/.test(data);
      isMute ||= direction === "up" && isPush;
      return direction === "down" && isMute ? undefined : data;
    };
    const lost = failure(() => a.sync(wire.remote));
    await eventually(async () => expect((await refs()).a).toBe(head));
    wire.filter = () => void wire.cut();
    wire.cut();
    expect((await lost).code).toBe("UNREACHABLE");

    wire.filter = (_, data) => data;
    await a.sync(wire.remote);
    const b = await replicaOf(counter(), "b");
    await b.pull(remote);
    expect([a.head, (await refs()).a, b.value]).toEqual([head, head, 1]);
  });

  overNetwork("live sync starts offline, and resumes after the link breaks", async () => {
    const { remote } = await makeHub();
    const wire = await proxy(remote);
    const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(counter(), name)));
    wire.filter = () => void wire.cut();
    const reports = [];
    const link = await a.connect(wire.remote, {
      onStatus: (status, error) => reports.push(`${status} ${error?.code}`),
    });
    for (const round of [1, 2]) {
      await a.update(increment);
      await eventually(() => expect(link.status).toBe("offline"));
      await b.update(increment);
      await b.sync(remote);
      wire.filter = (_, data) => data;
      await eventually(() => expect([link.status, a.value]).toEqual(["live", 2 * round]));
      await b.pull(remote);
      expect(b.value).toBe(2 * round);
      wire.filter = () => void wire.cut();
    }
    await link.close();
    expect(reports.slice(0, -1).filter((report, i) => report !== reports[i - 1])).toEqual(
      range(2).flatMap(() => ["offline UNREACHABLE", "live undefined"]),
    );
  });
});
