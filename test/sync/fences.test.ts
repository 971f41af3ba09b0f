import { createFsFromVolume, Volume } from "memfs";
import { counter, map, openStore, queue, register } from "mrdt";
import { describe, expect, test } from "vitest";
import { makeToken } from "../../src/sync/token.js";
import { bareRepository, HUBS, increment, ourHub, replicaOf } from "../remote/hubs.js";
import { codeOf, failure, git, open, pair, tempPath, useClock } from "../support/index.js";
import { BASIC_KINDS, holdingHub } from "./support.js";

/* Figure 2 of "Consistency Models with Global Operation Sequencing and their Composition". */
describe("the outcomes of the global sequence paper", () => {
  const HUB = "/hub";

  function* interleavings(a, b) {
    if (a.length === 0 || b.length === 0) return yield [...a, ...b];
    for (const rest of interleavings(a.slice(1), b)) yield [a[0], ...rest];
    for (const rest of interleavings(a, b.slice(1))) yield [b[0], ...rest];
  }

  /**
   * Runs two programs in every order, each time on a new sequence, and gives the reads as they happened.
   * A appends 1 and B appends 2. `sync` and `pull` stand for what happens in the background.
   */
  async function histories(programs, lagOfB = 0) {
    const fs = createFsFromVolume(new Volume());
    const at = (dir) => open(map(queue()), { fs, dir, durable: false });
    await at(HUB);
    const clients = { A: await (await at("/a")).replica("a"), B: await (await at("/b")).replica("b") };
    const [a, b] = ["A", "B"].map((who, i) => programs[i].split(" ").map((step) => [who, step]));
    const found = new Set();
    let [x, time] = [0, 1_800_000_000_000];
    for (const order of interleavings(a, b)) {
      const events = [];
      [x, time] = [x + 1, time + 1_000_000];
      for (const [who, step] of order) {
        const client = clients[who];
        time += 10;
        useClock(time, () => time - (who === "B" ? lagOfB : 0));
        const append = () =>
          client.update((all) => all.update(x, (items) => items.push(who === "A" ? 1 : 2)));
        const report = (all) => events.push(`${who}[${[...(all.get(x) ?? [])]}]`);
        const actions = {
          append: () => append().then(() => events.push(who)),
          push: () => client.flush(HUB),
          pull: () => client.pull(HUB),
          sync: () => client.sync(HUB),
          fence: () => client.read(HUB),
          read: () => report(client.value),
          fencedRead: async () => report(await client.read(HUB)),
          confirmedRead: () => client.confirmed(HUB) && report(client.value),
        };
        for (const action of step.split("+")) await actions[action]();
      }
      found.add(events.join(" "));
    }
    return [...found];
  }
  const reaches = async (outcome, ...args) =>
    (await histories(...args)).some((events) => outcome.test(events));

  test("(a): a read misses what an earlier read has seen, unless it pulls", async () => {
    const outcome = /A\[1,2\].*B\[2\]/;
    expect(await reaches(outcome, ["append sync+read", "append sync read"])).toBe(true);
    expect(await reaches(outcome, ["append sync+read", "append sync fencedRead"])).toBe(false);
  });

  test("(a): the order of a value does not tell that one's own edit is published, and confirmed() does", async () => {
    const outcome = /A\[1,2\].*B\[2\]/;
    expect(await reaches(outcome, ["append pull+read", "append+sync fencedRead"])).toBe(true);
    expect(
      await reaches(outcome, ["append pull+confirmedRead sync+confirmedRead", "append+sync fencedRead"]),
    ).toBe(false);
  });

  test("(b): a later append comes first only if its clock lags, and not if it pulls after the first has pushed", async () => {
    const outcome = /A B B\[2,1\]/;
    expect(await reaches(outcome, ["append sync", "append fencedRead"])).toBe(false);
    expect(await reaches(outcome, ["append sync", "append fencedRead"], 1000)).toBe(true);
    // The hub orders nothing, so the push alone is not enough, as it is in the paper.
    expect(await reaches(outcome, ["append+push", "append fencedRead"], 1000)).toBe(true);
    expect(await reaches(outcome, ["append+push", "fence+append fencedRead"], 1000)).toBe(false);
  });

  test("(c): each misses the other's append, unless appends push and reads pull", async () => {
    const outcome = /A\[1\].*B\[2\]|B\[2\].*A\[1\]/;
    const both = (program) => reaches(outcome, [program, program]);
    expect([await both("append fencedRead"), await both("append+push read")]).toEqual([true, false]);
    expect(await both("append+push fencedRead")).toBe(false);
  });

  test.each([
    ["sync", [1, 1]],
    ["flush", [1, 2]],
  ])("(c): with both pulls before both pushes, %s leaves the clients with %j", async (call, values) => {
    const hub = await holdingHub();
    const clients = [await replicaOf(counter(), "a"), await replicaOf(counter(), "b")];
    for (const client of clients) await client.update(increment);
    const holds = clients.map(({ name }) => hub.hold(({ branch }) => branch === name));
    const calls = clients.map((client) => client[call](hub.http));
    for (const [i, release] of (await Promise.all(holds)).entries()) {
      release();
      await calls[i];
    }
    expect(clients.map((client) => client.value)).toEqual(values);
  });
});

test.each(BASIC_KINDS)("flush, confirmed and read: %s", async (kind) => {
  const { remote, refs } = await HUBS[kind]();
  const [a, b] = [await replicaOf(counter(), "a"), await replicaOf(counter(), "b")];
  expect(a.confirmed(remote)).toBe(true);
  await Promise.all([a.update(increment), b.update(increment)]);
  expect(a.confirmed(remote)).toBe(false);
  a.update(increment);
  await a.flush(remote);
  expect([a.confirmed(remote), a.confirmed("elsewhere")]).toEqual([true, false]);
  expect([await b.read(remote), b.confirmed(remote), await refs()]).toEqual([3, false, { a: a.head }]);
});

test("confirmed follows every kind of call, by either scheme, and needs no hub", async () => {
  const hub = await ourHub();
  const a = await replicaOf(counter(), "a");
  const live = async () => (await a.connect(hub.ws)).close();
  for (const call of [() => a.sync(hub.ws), () => a.exclusive(hub.http, "k", increment), live]) {
    await a.update(increment);
    expect(a.confirmed(hub.http)).toBe(false);
    await call();
    expect(a.confirmed(hub.http)).toBe(true);
  }
  await hub.server.close();
  expect(a.confirmed(hub.ws)).toBe(true);
  for (const call of [() => a.flush(hub.ws), () => a.read(hub.ws)])
    expect(await codeOf(call)).toBe("UNREACHABLE");
});

test("flush publishes again what a remote has lost", async () => {
  const [dir, a] = [bareRepository(), await replicaOf(counter(), "a")];
  await a.update(increment);
  await a.flush(dir);
  git(dir, "update-ref", "-d", "refs/heads/a");
  await a.flush(dir);
  expect(git(dir, "rev-parse", "a")).toBe(a.head);
});

describe("a token", () => {
  test("keeps a changed password from being checked against the old one on another replica", async () => {
    const hub = await ourHub();
    const [one, two, three] = await Promise.all(
      ["one", "two", "three"].map((name) => replicaOf(register(""), name)),
    );
    await one.update(() => "old");
    await one.sync(hub.ws, two, three);
    await two.connect(hub.ws);
    await one.update(() => "new");
    const token = one.token();
    expect([two.value, three.value]).toEqual(["old", "old"]);
    expect(await codeOf(() => three.waitFor(token, { remote: hub.http, timeout: 30 }))).toBe("TIMEOUT");

    const checks = [
      two.waitFor(token).then(() => two.value),
      three.waitFor(token, { remote: hub.http }).then(() => three.value),
    ];
    await one.flush(hub.ws);
    expect(await Promise.all(checks)).toEqual(["new", "new"]);
  });

  test("covers what was read, whichever merge commits there are, and whichever process brings it", async () => {
    const dir = tempPath();
    const { a, b } = await pair(counter(), increment, { dir });
    const c = await replicaOf(counter(), "c", { dir });
    const other = await replicaOf(counter(), "c", { dir });
    const [ours, theirs] = [await a.update(increment), await b.update(increment)];
    await a.pull(b);
    const token = a.token();
    expect(token).toMatch(/^[\w.-]{65}$/);
    await c.pull(ours);
    expect(await codeOf(() => c.waitFor(token, { timeout: 0 }))).toBe("TIMEOUT");
    const waiting = c.waitFor(token);
    await other.pull(theirs);
    await waiting;
    expect([c.value, c.head === a.head, c.token()]).toEqual([3, false, token]);
  });

  test("is waited for until the timeout, an abort, a refusal or the store's close", async () => {
    const [hub, down] = [await ourHub(), await ourHub()];
    await down.server.close();
    const store = await openStore({ type: counter() });
    const a = await store.replica("a");
    await a.waitFor(a.token(), { remote: down.ws, timeout: 0 });
    const token = makeToken([a.digest]);
    expect((await failure(() => a.waitFor(token, { remote: down.ws, timeout: 100 }))).code).toBe("TIMEOUT");
    expect(await codeOf(() => a.waitFor(token, { remote: { ...hub.ws, token: "wrong" } }))).toBe(
      "UNAUTHORIZED",
    );
    const abort = new AbortController();
    const waits = [{ signal: abort.signal }, { remote: hub.ws }].map((options) =>
      codeOf(() => a.waitFor(token, { ...options, timeout: Infinity })),
    );
    abort.abort();
    expect(await waits[0]).toBe("ABORTED");
    await store.close();
    expect(await waits[1]).toBe("CLOSED");
  });

  test("is checked on the way in", async () => {
    const a = await replicaOf(counter(), "a");
    await a.update(increment);
    const token = a.token();
    const cuts = Array.from(token, (_, i) => token.slice(0, i));
    const changes = Array.from(
      token,
      (char, i) => token.slice(0, i) + (char === "A" ? "B" : "A") + token.slice(i + 1),
    );
    for (const bad of [...cuts, ...changes, `${token}=`, a.head, undefined, 7])
      expect(await codeOf(() => a.waitFor(bad))).toBe("INVALID_ARGUMENT");
    for (const options of [
      null,
      { timeout: -1 },
      { timeout: "1" },
      { signal: {} },
      { remote: 1 },
      { from: "x" },
    ])
      expect(await codeOf(() => a.waitFor(token, options))).toBe("INVALID_ARGUMENT");
  });
});

test("a stale value keeps what was read, and cannot be used by accident", async () => {
  const a = await replicaOf(counter(), "a");
  const [whole, part] = [a.stale(), a.stale((n) => n + 7)];
  await a.update(increment);
  expect([whole.unwrap(), part.unwrap()]).toEqual([0, 7]);
  for (const use of [() => part >= 7, () => `${part}`, () => JSON.stringify({ part })])
    expect(await codeOf(use)).toBe("INVALID_VALUE");
  expect(await codeOf(() => a.stale("balance"))).toBe("INVALID_ARGUMENT");
});
