import { spawn } from "node:child_process";
import { once } from "node:events";
import { request } from "node:http";
import { join } from "node:path";
import * as mrdt from "mrdt";
import { expect, onTestFinished, test } from "vitest";
import { Background } from "../../../cli/inspector/background.js";
import { startInspector } from "../../../cli/inspector/server.js";
import { cli, counts, git, open, ROOT, range } from "../../support/index.js";
import { inspected } from "./inspected.js";

const { counter, map, record, register, text } = mrdt;

function send(url, options = {}) {
  return new Promise((resolve, reject) =>
    request(url, options, (response) => resolve(response.resume()))
      .on("error", reject)
      .end(),
  );
}

test("it answers only GET, for its own names and its own page", async () => {
  const { url } = await inspected(counter());
  const status = async (options) => (await send(`${url}api/refs`, options)).statusCode;
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  for (const headers of [{}, { host: "localhost:9000" }, { origin: url.slice(0, -1) }])
    expect(await status({ headers })).toBe(200);
  for (const method of ["POST", "PUT", "DELETE", "HEAD", "OPTIONS"])
    expect(await status({ method })).toBe(405);
  for (const headers of [
    { host: "example.invalid" },
    { host: "localhost.example.invalid" },
    { origin: "http://example.invalid" },
    { origin: "null" },
    { "sec-fetch-site": "cross-site" },
    { "sec-fetch-site": "same-site" },
  ])
    expect(await status({ headers }), JSON.stringify(headers)).toBe(403);
  for (const path of ["/../package.json", "/server.js", "//", "/api/constructor"])
    expect(await status({ path }), path).toBe(404);

  const page = await send(url, { headers: { "sec-fetch-site": "cross-site" } });
  expect(page.statusCode).toBe(200);
  expect(page.headers["content-security-policy"]).toMatch(/^default-src 'none'; script-src 'self';/);
  expect(page.headers["content-security-policy"]).not.toContain("unsafe");
});

test("a bad question gets a reason, and a port in use gets advice", async () => {
  const { store, dir, url, ask } = await inspected(record({ n: counter() }));
  await store.replica("a");
  await expect(ask("value", 5)).rejects.toThrow("400 The question must be a JSON object.");
  await expect(ask("value", { at: "a", offset: -1 })).rejects.toThrow('400 "offset" must be a whole number');
  await expect(ask("value", { at: "a", path: [null] })).rejects.toThrow(
    '400 "path" must be an array of keys',
  );
  await expect(ask("value", { at: "nobody" })).rejects.toThrow(/404 .*no revision "nobody"/);
  await expect(ask("value", { at: "a", path: ["x", 1] })).rejects.toThrow("404 Nothing is at x[1] in");
  await expect(ask("picture", { at: "a", path: ["n"] })).rejects.toThrow("404 There is no canvas at n.");
  await expect(ask("explain", { at: "a" })).rejects.toThrow("400 Only a merge can be explained");
  await expect(startInspector(store, { dir, port: Number(new URL(url).port) })).rejects.toThrow(
    "it is in use. Give another with --port",
  );
});

test("the pages of the log, filtered or not, join up to the whole log", async () => {
  const { store, ask } = await inspected(record({ x: counter(), y: counter() }), async (store) => {
    const a = await store.replica("a");
    const b = await a.fork("b");
    for (const i of range(120)) {
      await a.update((v) => ({ ...v, x: v.x + 1 }));
      await b.update((v) => ({ ...v, y: v.y + 1 }));
      if (i % 25 === 0) await a.sync(b);
    }
  });
  for (const filter of [{}, { replica: "b" }, { path: ["x"] }]) {
    const pages = [];
    for (let next = { from: ["a", "b"] }; next; next = pages.at(-1).next)
      pages.push(await ask(Object.keys(filter).length > 0 ? "search" : "log", { ...next, ...filter }));
    expect(pages.length).toBeGreaterThan(1);
    expect(pages.flatMap(({ commits }) => commits.map(({ id }) => id))).toEqual(
      Array.from(store.log(filter), ({ id }) => id),
    );
  }
});

test("a page from the middle of a big collection reads little of it", async () => {
  const Type = record({ map: map(counter()), set: mrdt.set(), queue: mrdt.queue() });
  const all = range(6000);
  const { shown, ask } = await inspected(Type, async (store) =>
    (await store.replica("a")).update((v) => ({
      map: all.reduce((map, i) => map.set(i, i), v.map),
      set: all.reduce((set, i) => set.add(i), v.set),
      queue: v.queue.push(...all),
    })),
  );
  const reads = async (work) => {
    const before = counts(shown).read;
    await work();
    return counts(shown).read - before;
  };
  await ask("value", { at: "a" });
  for (const name of ["map", "set", "queue"]) {
    const page = await reads(async () => {
      const { value } = await ask("value", { at: "a", path: [name], offset: 5000 });
      expect(value.entries.map((entry) => Number(entry.value.text))).toEqual(all.slice(5000, 5050));
    });
    expect(page * 3, name).toBeLessThan(await reads(() => [...shown.at("a")[name]]));
  }
  expect((await ask("value", { at: "a", path: ["map"], seek: "4321" })).value.offset).toBe(4321);
});

test("every kind of value shows, and every entry that is listed can be opened", async () => {
  const Type = record({
    claim: mrdt.claim(),
    defaults: mrdt.defaultMap(counter()),
    graph: mrdt.graph(),
    heap: mrdt.priorityQueue(),
    json: mrdt.json(),
    maybe: mrdt.optional(text()),
    odd: register(null),
    own: mrdt.mergeable({ name: "own", empty: [], merge: (_base, ours) => ours }),
    set: mrdt.sortedSet(),
    shape: mrdt.union({ box: counter() }),
    tables: mrdt.entities({ rows: counter() }, {}),
    tree: mrdt.tree(counter()),
  });
  const { ask } = await inspected(Type, async (store) =>
    (await store.replica("a")).update((v) => ({
      ...v,
      claim: v.claim.set({ by: 1 }),
      defaults: v.defaults.set([1, "x"], 2),
      graph: v.graph.addVertex("v", 3),
      heap: v.heap.push({ job: 4 }, 9),
      json: { "": [5] },
      odd: [6n, new Date(0), Uint8Array.of(7), -0],
      own: [8],
      set: v.set.add([9]),
      tables: v.tables.set("rows", "r", 10),
      tree: v.tree.add("top", null, 11).add("leaf", "top", 12),
    })),
  );
  const leaves = async (path) => {
    const { value } = await ask("value", { at: "a", path });
    if (!value.entries) return [value.text];
    return (await Promise.all(value.entries.map(({ key }) => leaves([...path, key])))).flat();
  };
  expect((await leaves([])).join(" ")).toBe(
    "1 2 3 4 5 undefined 6n 1970-01-01T00:00:00.000Z Uint8Array(1) [ 7 ] -0 8 9 box 0 10 11 12",
  );
});

test("the pages of a text and of its blame split no character", async () => {
  const content = `x${"😀".repeat(6000)}`;
  const { ask } = await inspected(text(), async (store) =>
    (await store.replica("a")).update((v) => v.insert(0, content)),
  );
  const pages = { value: [], blame: [] };
  for (const offset of [0, 10_000]) {
    pages.value.push((await ask("value", { at: "a", offset })).value.text);
    pages.blame.push(...(await ask("blame", { at: "a", offset })).stretches.map(({ text }) => text));
  }
  expect(pages.value.every((page) => page.isWellFormed())).toBe(true);
  expect(pages.value.join("")).toBe(content);
  expect(pages.blame).toEqual(pages.value);
});

test("a thread that fails, or a call that is abandoned, holds up no later call", async () => {
  const { dir } = await inspected(counter());
  const [call, wanted] = [{ name: "refs", question: "{}" }, new AbortController().signal];
  const [broken, sound] = [new Background(join(dir, "missing")), new Background(dir)];
  onTestFinished(() => sound.close());
  for (const _ of range(2)) await expect(broken.answer(call, wanted)).rejects.toThrow("missing");
  await expect(sound.answer(call, AbortSignal.abort())).rejects.toThrow("aborted");
  expect((await sound.answer(call, wanted)).status).toBe(200);
});

test("a branch that mrdt did not make is left out, with the reason", async () => {
  const { dir, ask } = await inspected(counter(), (store) => store.replica("a"));
  git(dir, "branch", "foreign", git(dir, "commit-tree", "a^{tree}", "-m", "By hand"));
  expect(await ask("refs", {})).toMatchObject({
    replicas: [["a", git(dir, "rev-parse", "a")]],
    problems: [expect.stringMatching(/"foreign" is left out.*not made by mrdt/)],
  });
});

test("a field that is added while the inspector runs shows", async () => {
  const { dir, ask } = await inspected(record({ old: counter() }), (store) => store.replica("a"));
  const newer = await open(record({ old: counter(), young: counter() }), { dir });
  await (await newer.replica("a")).update((v) => ({ ...v, young: 3 }));
  expect((await ask("value", { at: "a" })).value.entries).toMatchObject([
    { label: "old" },
    { label: "young", value: { text: "3" } },
  ]);
});

test("the command serves until it is interrupted, and refuses a bad port", async () => {
  const { dir } = await inspected(counter(), (store) => store.replica("a"));
  expect(await cli("inspect", "-C", dir, "--port", "70000")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--port takes a whole number"),
  });
  const args = ["inspect", "-C", dir, "--port", "0", "--replica", "a", "--json"];
  const child = spawn(process.execPath, [join(ROOT, "dist/cli/main.js"), ...args]);
  onTestFinished(() => void child.kill());
  const { url } = JSON.parse(await once(child.stdout, "data"));
  expect(url).toMatch(/\/#at=a$/);
  expect(await (await fetch(url)).text()).toContain("<title>mrdt</title>");
  child.kill("SIGINT");
  expect(await once(child, "exit")).toEqual([0, null]);
});
