import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import {
  array,
  cloneStore,
  counter,
  defaultMap,
  list,
  map,
  optional,
  record,
  relational,
  tree,
  tuple,
  union,
} from "mrdt";
import { defineType } from "mrdt/type";
import { expect, test } from "vitest";
import { itemsOf } from "../../cli/inspector/items.js";
import { show } from "../../cli/inspector/values.js";
import { multiset } from "../../examples/multiset/multiset.js";
import { commandsOn, refusal } from "../cli/terminal.js";
import { cli, codeOf, failure, open, pair, plain, ROOT, range, tempPath } from "../support/index.js";

/** Its initial state is none that a program could guess. */
const peak = defineType({
  description: { kind: "test/peak" },
  initial: { unit: "m", height: 7 },
  read: (state) => state.height,
  write: (view, previous) => ({ ...previous, height: view }),
  merge: (_base, ours, theirs) => (ours.height > theirs.height ? ours : theirs),
});
const entries = relational({
  name: "entries",
  empty: [],
  relations: { all: { entries: (all) => all, values: peak } },
  build: ({ all }) => all,
});

test.each([
  ["alone", peak, (_, n) => n],
  ["in a map", map(peak), (m, n) => m.set("k", n)],
  ["in a default map", defaultMap(peak), (m, n) => m.set("k", n)],
  ["in a list", list(peak), (l, n) => (l.length > 0 ? l.set(0, n) : l.push(n))],
  ["in a tree", tree(peak), (t, n) => (t.has("k") ? t.set("k", n) : t.add("k", null, n))],
  ["in an optional", optional(peak), (_, n) => n],
  ["in a tuple", tuple(peak), (_, n) => [n]],
  ["in a union", union({ none: counter(), peak }), (_, value) => ({ kind: "peak", value })],
  ["in an array", array(record({ p: optional(peak) })), (_, p) => [{ p }]],
  ["in a relation", entries, (_, n) => [["k", n]]],
])(
  "a client without the code keeps a kind %s, and merges it only if one side changed it",
  async (_, type, put) => {
    const set = (n) => (v) => ({ ...v, field: put(v.field, n) });
    const { a, b } = await pair(record({ votes: counter(), field: type }), set(10));
    const old = await (await open(record({ votes: counter() }))).replica("old");
    await old.pull(a);
    await old.update(() => ({ votes: 1 }));
    await a.update(set(20));
    await b.update(set(30));

    const withCode = await a.fork("c");
    await withCode.pull(old);
    await old.pull(a);
    expect(old.digest).toBe(withCode.digest);

    expect(await failure(() => old.pull(b))).toMatchObject({
      code: "MERGE_FAILED",
      message: expect.stringMatching(/^At field.*--schema/),
    });
    await withCode.pull(b);
    await old.pull(withCode);
    expect([old.digest, plain(withCode.value)]).toEqual([withCode.digest, plain({ ...b.value, votes: 1 })]);
  },
);

test("as the root, it is cloned and relayed with no code, and cannot be edited or half undone", async () => {
  const dir = tempPath();
  const { a } = await pair(peak, () => 10, { dir });
  const edit = await a.update(() => 20);
  await a.update(() => 30);
  const store = await cloneStore(dir, { replica: "relay" });
  const relay = await store.replica("relay");
  expect(await codeOf(() => relay.update(() => 5))).toBe("INVALID_VALUE");
  expect(await codeOf(() => relay.update(() => store.at(edit)))).toBe("UNSUPPORTED");
  for (const id of [edit, a.head]) expect(await codeOf(() => relay.revert(id))).toBe("NOT_REVERTIBLE");
  expect(show(relay.value, 0)).toEqual({
    form: "scalar",
    text: expect.stringMatching(/test\/peak.*--schema/),
  });
  const last = await (await open(peak)).replica("last");
  await last.pull(relay);
  expect([last.value, last.digest]).toEqual([30, a.digest]);
  await store.close();
});

test("the inspector lists a user's view by its JSON", () => {
  expect([...itemsOf(multiset.empty.add("tea")).from(0)]).toEqual([{ key: "tea", value: 1 }]);
});

test("the command line keeps it, asks for --schema, and with that reads and imports it", async () => {
  const dir = tempPath();
  const start = (v) => ({ ...v, words: range(500).reduce((m, i) => m.add(`word ${i}`), v.words) });
  const add = (v) => ({ ...v, words: v.words.add("tea") });
  const { store, a, b } = await pair(record({ votes: counter(), words: multiset }), start, { dir });
  for (const replica of [a, b]) await replica.update(add);
  await a.pull(b);
  await store.close();

  const { text, json, run, load } = commandsOn(dir);
  for (const args of [["show"], ["diff", "a~1", "a"], ["export"]])
    expect(await text(...args)).toMatch(/example\/multiset.*(--schema|digest)/s);
  for (const args of [["log"], ["blame", "a", "words"], ["stats"], ["gc"], ["set", "votes", "3"]])
    await text(...args);
  expect(await load(await json("export"))).toMatch(/Nothing changed/);
  expect(await json("fsck")).toMatchObject({ problems: [], uncheckedMerges: 1 });
  for (const args of [
    ["show", "a", "words.tea"],
    ["set", "words.tea", "1"],
    ["set", "words", "{}"],
  ])
    expect(await run(args)).toEqual(refusal(1, /--schema/));

  const schema = tempPath("schema.mjs");
  const example = pathToFileURL(join(ROOT, "dist/examples/multiset/multiset.js"));
  writeFileSync(
    schema,
    `import { counter, record } from "mrdt"; import { multiset } from "${example}";
    export default record({ votes: counter(), words: multiset });`,
  );
  const withSchema = (...args) => JSON.parse(cli(...args, "-C", dir, "--schema", schema, "--json").stdout);
  expect(withSchema("fsck")).toMatchObject({ problems: [], uncheckedMerges: 0 });
  expect(withSchema("show", "a", "words.tea")).toBe(2);
  expect(cli("show", "a", "words", "-C", dir, "--schema", schema).stdout).toMatch(/^\{\s+(tea|'word 0'): \d/);
  const placeholder = JSON.stringify((await json("export")).words);
  expect(cli("set", "words", placeholder, "-C", dir, "--schema", schema)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/placeholder/),
  });
  withSchema("set", "words", '{"jam":4}');
  const again = await open(record({ votes: counter(), words: multiset }), { dir });
  expect(plain(again.at("a"))).toEqual({ votes: 3, words: { jam: 4 } });
});
