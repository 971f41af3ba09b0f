import { counter, map, register } from "mrdt";
import { describe, expect, test } from "vitest";
import { database, HUBS, increment, ourHub, postgres, replicaOf } from "../remote/hubs.js";
import { codeOf, fsck, git, range } from "../support/index.js";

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
const kinds = (all) => Object.keys(all).filter((kind) => postgres || !kind.includes("PostgreSQL"));

test.each(kinds(KINDS))("of sixteen clients that race for a seat, one gets it: %s", async (kind) => {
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

describe.each(kinds(HUBS))("%s", (kind) => {
  test("calls of one replica under different keys each run once, and under one key see each other", async () => {
    const { remote } = await HUBS[kind]();
    const a = await replicaOf(map(counter()), "a");
    const keys = ["../x", "\ud800", "\ud801", ""];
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
    await Promise.all(range(3).map(() => a.exclusive(remote, "n", (c) => c.update(9, (n) => 2 * n + 1))));
    const b = await replicaOf(map(counter()), "b");
    await b.pull(remote);
    expect([...b.value.values()]).toEqual([1, 1, 1, 1, 7]);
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
