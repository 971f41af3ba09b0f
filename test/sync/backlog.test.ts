import { createHash } from "node:crypto";
import { map, register } from "mrdt";
import { describe, expect, test } from "vitest";
import { cappedHub } from "../hub/capped.js";
import { proxy, replicaOf } from "../remote/hubs.js";
import { codeOf, failure, fsck, open, range, tempPath } from "../support/index.js";

const KIB = 1024;
const Files = map(register(""));
/** Text that does not shrink much. */
const noise = (seed, size) =>
  createHash("shake256", { outputLength: size * 0.75 })
    .update(String(seed))
    .digest("base64");

async function write(replica, count, size) {
  for (const i of range(count))
    await replica.update((files) => files.set(`${replica.name}${i}`, noise(replica.name + i, size)));
}

describe.each(["http", "ws"])("over %s", (scheme) => {
  test("case 29: three commits of 0.6 MiB pass limits of 2 MiB and less, both ways", async () => {
    const hub = await cappedHub({ maxBytes: 2048 * KIB });
    const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(Files, name)));
    await a.sync(hub[scheme]);
    await write(a, 3, 612 * KIB);
    await a.sync(hub[scheme]);
    await b.pull({ ...hub[scheme], maxBytes: 1600 * KIB });
    expect([await hub.refs(), b.digest]).toEqual([{ a: a.head }, a.digest]);
    fsck(hub.dir);
  });

  test("a backlog of several lines of history passes, also before an exclusive update", async () => {
    const hub = await cappedHub({ maxBytes: 100 * KIB, checkMerges: true });
    const store = await open(Files);
    const [a, b, c] = await Promise.all(["a", "b", "c"].map((name) => store.replica(name)));
    for (const replica of [a, b, c]) await write(replica, 5, 30 * KIB);
    await a.pull(b, c);
    await a.exclusive(hub[scheme], "key", (files) => files.set("last", "!"));
    const fresh = await replicaOf(Files, "fresh");
    await fresh.pull({ ...hub[scheme], maxBytes: 100 * KIB });
    expect([fresh.value.size, fresh.digest, Object.keys(await hub.refs())]).toEqual([16, a.digest, ["a"]]);
  });

  test("a commit that is too large by itself is refused, and those before it arrive", async () => {
    const hub = await cappedHub({ maxBytes: 100 * KIB });
    const a = await replicaOf(Files, "a");
    await write(a, 2, 10 * KIB);
    const before = a.head;
    await a.update((files) => files.set("large", noise(0, 200 * KIB)));
    expect([await codeOf(() => a.sync(hub[scheme])), await hub.refs()]).toEqual(["TOO_LARGE", { a: before }]);
  });

  test("a commit over a client's limit costs only its branch", async () => {
    const hub = await cappedHub();
    const [large, small, b] = await Promise.all(
      ["large", "small", "b"].map((name) => replicaOf(Files, name, { onWarning() {} })),
    );
    await write(small, 2, KIB);
    await small.sync(hub[scheme]);
    await write(large, 1, 200 * KIB);
    await large.sync(hub[scheme]);
    await write(b, 1, KIB);
    const { skipped } = await b.sync({ ...hub[scheme], maxBytes: 100 * KIB });
    expect(skipped).toMatchObject([{ replica: "large", error: { code: "TOO_LARGE" } }]);
    expect([b.value.size, (await hub.refs()).b]).toEqual([3, b.head]);
  });

  test("a merge over the hub's limit holds up only the edits on top of it", async () => {
    const hub = await cappedHub({ maxBytes: 60 * KIB });
    const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(Files, name)));
    // Their rows alternate, so that every leaf of the merge is new.
    for (const replica of [a, b])
      for (const round of range(10))
        await replica.update((files) =>
          range(10).reduce(
            (all, i) => all.set([round, i, replica.name], noise([round, i, replica.name], 400)),
            files,
          ),
        );
    for (const replica of [a, b, a]) await replica.sync(hub[scheme]);
    expect([a.digest, a.confirmed(hub[scheme])]).toEqual([b.digest, true]);
    await write(a, 1, KIB);
    expect((await failure(() => a.sync(hub[scheme]))).message).toMatch(
      /^The merge \w+ is one commit.*maxBytes/,
    );
  });

  test.each(["up", "down"])(
    "a backlog going %s resumes on a link that never lasts for all of it",
    async (direction) => {
      const hub = await cappedHub({ maxBytes: 100 * KIB });
      const wire = await proxy(hub[scheme]);
      const a = await replicaOf(Files, "a");
      await write(a, 24, 20 * KIB);
      if (direction === "down") await a.sync(hub[scheme]);
      const dir = tempPath();
      const lasts = direction === "up" ? 800 * KIB : 120 * KIB;
      wire.filter = (way, data) => (way === direction && wire.bytes(way) > lasts ? wire.cut() : data);

      let attempts = 0;
      for (let isDone = false; !isDone; wire.log = []) {
        expect(++attempts).toBeLessThan(20);
        // Each attempt is that of a new process, which knows only what is on disk.
        const store = await open(Files, { dir });
        const b = await store.replica("b");
        const transfer =
          direction === "up" ? a.sync(wire.remote) : b.pull({ ...wire.remote, maxBytes: 1000 * KIB });
        isDone = await transfer.then(
          () => true,
          ({ code }) => expect(code).toBe("UNREACHABLE") && false,
        );
        await store.close();
      }
      const b = await (await open(Files, { dir })).replica("b");
      expect([attempts > 1, await hub.refs()]).toEqual([true, { a: a.head }]);
      if (direction === "down") expect(b.digest).toBe(a.digest);
    },
  );
});
