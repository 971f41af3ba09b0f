import { setTimeout as realSleep } from "node:timers/promises";
import { counter } from "mrdt";
import { expect, onTestFinished, test, vi } from "vitest";
import { PollTimes } from "../../../src/sync/pace.js";
import { codeOf, failure, open, range } from "../../support/index.js";
import { increment, ourHub, replicaOf } from "../hubs.js";
import { frontedHost } from "./hosts.js";

/** Time moves only when the test says so. */
function stopTime() {
  vi.useFakeTimers({ toFake: ["setTimeout", "setInterval", "clearTimeout", "clearInterval", "performance"] });
  onTestFinished(() => void vi.useRealTimers());
}

async function until(isDone) {
  while (!(await isDone())) await realSleep(2);
}

/** Lets seconds pass, each once the client is idle again: it then has no timer but the one that it ticks or sleeps by. */
async function pass(seconds) {
  for (const _ of range(seconds)) {
    await vi.advanceTimersByTimeAsync(1000);
    await until(() => vi.getTimerCount() <= 1);
  }
}

const limiting = (status, headers) => (_, response) => response.writeHead(status, headers).end();

test.each([
  [429, { "retry-after": "60" }],
  // The host's clock is years behind.
  [503, { "retry-after": "Sat, 01 Jan 2000 00:01:00 GMT", date: "Sat, 01 Jan 2000 00:00:00 GMT" }],
])("case 43: after a %i with %o, no call of the store asks for a minute", async (status, headers) => {
  const [host, store] = [await frontedHost(), await open(counter())];
  const [a, b] = [await store.replica("a"), await store.replica("b")];
  await a.update(increment);
  stopTime();
  host.front = limiting(status, headers);
  const link = await a.connect(host.remote);
  host.front = () => undefined;
  await pass(30);
  const { code, message } = await failure(() => b.sync(host.remote));
  expect([code, message]).toEqual(["UNREACHABLE", expect.stringContaining("ends in 30 s")]);
  await pass(27);
  const waiting = b.pull(host.remote);
  await vi.advanceTimersByTimeAsync(2900);
  await realSleep(20);
  expect([link.status, host.seen]).toEqual(["offline", ["list"]]);

  await vi.advanceTimersByTimeAsync(300);
  await waiting;
  await until(() => link.status === "live");
  expect(await host.refs()).toEqual({ a: a.head });
  await link.close();
});

test("case 43: a WebSocket handshake heeds Retry-After too, and an exclusive push that gets 429 has simply failed", async () => {
  const [host, a, b] = [
    await frontedHost(),
    await replicaOf(counter(), "a"),
    await replicaOf(counter(), "b"),
  ];
  await a.exclusive(host.remote, "k", increment);
  const limit = limiting(429, { "retry-after": "60" });
  host.front = (request, response) => request.kind === "push" && limit(request, response);
  expect([await codeOf(() => a.exclusive(host.remote, "k", increment)), a.value]).toEqual(["UNREACHABLE", 1]);

  host.front = limit;
  host.seen.length = 0;
  for (const _ of range(2))
    expect(await codeOf(() => b.sync(host.remote.url.replace("http", "ws")))).toBe("UNREACHABLE");
  expect(host.seen).toHaveLength(1);
});

test("case 43: typing makes at most 6 pushes in any minute, stays live, and close sends the rest", async () => {
  const [host, a] = [await frontedHost(), await replicaOf(counter(), "a")];
  stopTime();
  const [start, times, statuses] = [performance.now(), [], []];
  const link = await a.connect(host.remote, { onStatus: (status) => statuses.push(status) });
  host.front = ({ kind }) => void (kind === "push" && times.push((performance.now() - start) / 1000));
  for (const _ of range(65)) {
    await a.update(increment);
    await new Promise(setImmediate);
    await until(() => vi.getTimerCount() <= 1);
    await pass(1);
  }
  expect([times, a.confirmed(host.remote)]).toEqual([[0, 1, 2, 12, 22, 32, 60], false]);
  await link.close();
  expect([statuses, await host.refs()]).toEqual([["live", "closed"], { a: a.head }]);
});

test("case 43: a hub is not paced, nor is a host with pushesPerMinute: Infinity", async () => {
  const [hub, host, a] = [await ourHub(), await frontedHost(), await replicaOf(counter(), "a")];
  for (const pushesPerMinute of [0, 1.5, "6"])
    expect(await codeOf(() => a.connect(hub.http, { pushesPerMinute }))).toBe("INVALID_ARGUMENT");
  stopTime();
  const links = [await a.connect(hub.http), await a.connect(host.remote, { pushesPerMinute: Infinity })];
  for (const _ of range(5)) {
    await a.update(increment);
    await until(() => a.confirmed(hub.http) && a.confirmed(host.remote));
  }
  expect([await hub.refs(), host.count("push")]).toEqual([{ a: a.head }, 5]);
  for (const link of links) await link.close();
});

test("case 43: an idle host is polled ever less often", async () => {
  const [host, a] = [await frontedHost(), await replicaOf(counter(), "a")];
  stopTime();
  const link = await a.connect(host.remote);
  await pass(60);
  host.seen.length = 0;
  await pass(60);
  expect([host.count("list"), link.status]).toEqual([12, "live"]);
  await link.close();
});

test("case 43: polls are quick again once a branch moves", () => {
  const polls = new PollTimes();
  const due = (ticks) => range(ticks).filter(() => polls.tick()).length;
  due(100);
  expect(due(20)).toBe(4);
  polls.saw(new Map([["a", "1".repeat(40)]]));
  expect(due(4)).toBe(4);
});
