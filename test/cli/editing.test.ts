import { cpSync, existsSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import * as types from "mrdt";
import { expect, test } from "vitest";
import { assign } from "../../cli/json/assign.js";
import { cli, fsck, git, open, plain, ROOT, range, runs, tempPath } from "../support/index.js";
import { commandsOn, jsonStore, mrdt, refusal } from "./terminal.js";

const { counter, list, map, optional, queue, record, register, set, text, tuple, union } = types;

test("init makes a json() store once, and nothing if it is refused", async () => {
  const { dir, json, run } = commandsOn(tempPath());
  expect(await run(["init", "--replica", "a b"])).toEqual(refusal(1, /name/));
  expect(existsSync(dir)).toBe(false);
  const made = JSON.parse((await mrdt(["init", dir, "--replica", "alice", "--json"])).stdout);
  expect(made).toEqual({ dir, replica: "alice", head: git(dir, "rev-parse", "HEAD") });
  expect(await json("show")).toBe(null);
  expect(await run(["init"])).toEqual(refusal(1, /a store already/));
  await open(types.json(), { dir });
});

test("a file comes back as it went in", async () => {
  const { dir, json, text } = await jsonStore();
  const content = '{"z":-0,"__proto__":{"$date":"x"},"toJSON":[1e+21,"\\ud800","\\u001b\\u009b"],"":{}}';
  const file = tempPath("data.json");
  writeFileSync(file, `\ufeff${content}\r\n`, "utf16le");
  const { head } = await json("import", file);
  expect((await text("export")).replace(/\s/g, "")).toBe(content);
  expect(git(dir, "log", "-1", "--format=%s")).toBe("Import data.json");
  writeFileSync(file, await text("export"));
  expect(await json("import", file)).toEqual({ replica: "main", from: head, head });
});

test("an edited export commits only the difference, so two of them merge", async () => {
  const rows = range(600).map((id) => ({ id, name: `row ${id}` }));
  const { dir, json, text, load } = await jsonStore({ rows });
  await text("fork", "other");
  const [ours, theirs] = [await json("export"), await json("export", "other", "rows")];
  ours.rows[450].name = "changed";
  await load(ours);
  const count = (...revs) => git(dir, "rev-list", "--objects", ...revs).split("\n").length;
  expect(count("main", "^other")).toBeLessThan(count("other") / 3);
  await load(theirs.slice(1), "-", "rows", "--replica", "other");
  await text("merge", "other");
  expect(await json("export")).toEqual({ rows: ours.rows.slice(1) });
  expect(git(dir, "log", "-1", "--format=%s")).toBe("Merge other");
  fsck(dir);
});

test("input that is refused commits nothing", async () => {
  const { json, run } = await jsonStore([1]);
  const large = tempPath("large.json");
  writeFileSync(large, "");
  truncateSync(large, 32 * 2 ** 20 + 1);
  expect(await run(["import", large])).toEqual(refusal(1, /limit of 32 MiB/));
  expect(await run(["import", `${large}.nope`])).toEqual(refusal(1, /cannot be read/));
  expect(await run(["import"], { input: "[1,\n2" })).toEqual(refusal(1, /Standard input, line 2, column 2/));
  expect(await run(["import"], { isTTY: true })).toEqual(refusal(2, /Name a file/));
  expect(await json("log")).toHaveLength(2);
  const input = Buffer.from('["\x80", 1e999]', "latin1");
  await run(["import", "--encoding", "windows-1252", "--long-numbers", "string"], { input });
  expect(await json("show")).toEqual(["€", "1e999"]);
});

test("the deepest value that import takes can be stored", async () => {
  const deep = JSON.parse(`${'{"a":'.repeat(100)}1${"}".repeat(100)}`);
  expect(await (await jsonStore(deep)).json("export")).toEqual(deep);
});

test("set changes, adds and removes parts of JSON", async () => {
  const { json, run, text } = await jsonStore({ list: ["a", "b"], gone: 1 });
  for (const args of [
    ["new.2026.n", "-1.5"],
    ["list[2]", '"c"'],
    ["list.0", "--delete"],
    ["gone", "-d"],
    ["code", "-s", "1.10"],
    ["__proto__.x", "-s", '"q"'],
    ["blank", "-s", ""],
    ["word", "-s", "true"],
  ])
    await text("set", ...args);
  const expected =
    '{"list":["b","c"],"new":{"2026":{"n":-1.5}},"code":"1.10","__proto__":{"x":"\\"q\\""},"blank":"","word":"true"}';
  expect(JSON.stringify(await json("show"))).toBe(expected);
  for (const [status, message, ...args] of [
    [2, /--string before it/, "a", "hello"],
    [2, /would become/, "a", "12345678901234567890"],
    [2, /Give one of/, "a"],
    [2, /Give one of/, "a", "1", "-s", "1"],
    [1, /At list: expected an index from 0 to 2/, "list[5]", "1"],
    [1, /At code: this has no parts/, "code.x", "1"],
    [1, /At nope: there is nothing here to remove/, "nope.x", "-d"],
  ])
    expect(await run(["set", ...args])).toEqual(refusal(status, message));
});

test("fork starts anywhere, and never takes a name in use", async () => {
  const { json, run, text } = await jsonStore(1);
  await text("set", ".", "2");
  await text("fork", "old", "HEAD~1");
  expect(await json("show", "old")).toBe(1);
  expect(await run(["fork", "old", "main"])).toEqual(refusal(1, /named "old" already/));
  expect(await run(["fork", "new", "nope"])).toEqual(refusal(1, /no revision "nope"/));
  expect(await text("merge", "old")).toMatch(/^Nothing changed/);
  const { head } = await json("merge", (await json("log"))[0].id.slice(0, 6), "--replica", "old");
  expect(await json("replicas")).toMatchObject([
    { name: "main", head },
    { name: "old", head },
  ]);
});

test("other types are changed by their own operations, and merge by their own rules", async () => {
  const dir = tempPath();
  const type = record({
    votes: counter(),
    notes: text(),
    stock: map(tuple(counter(), optional(register("")))),
    tags: set(),
    steps: list(text()),
    shape: union({ box: counter(), label: register("") }),
    meta: register({ by: "", at: new Date(0), big: 1n }),
    jobs: queue(),
  });
  const replica = await (await open(type, { dir })).replica("main");
  await replica.update((value) => ({ ...value, jobs: value.jobs.push("mow") }));
  const { json, load, run, text: say } = commandsOn(dir);
  await load({
    ...(await json("export")),
    notes: "one two three",
    tags: ["x", "y"],
    steps: ["bake", "mix", "eat"],
  });
  await say("fork", "b");

  const edited = await json("export");
  Object.assign(edited, {
    votes: 2,
    notes: "ONE two three!",
    tags: ["y", "z"],
    steps: ["mix", "eat", "bake"],
  });
  Object.assign(edited, { stock: [[7, [1, "seven"]]], shape: { kind: "label", value: "" } });
  edited.meta.by = "me";
  await load(edited);
  await say("set", "shape.value", '"hi"');
  await say("set", "stock.7[1]", "-d");
  for (const args of [
    ["votes", "3"],
    ["notes", '"one 2 three"'],
    ["steps[0]", '"bake it"'],
    ["stock[7][0]", "4"],
  ])
    await say("set", ...args, "--replica", "b");
  await say("merge", "b");
  await replica.pull();
  expect(replica.value.meta).toEqual({ by: "me", at: new Date(0), big: 1n });
  expect(await json("export")).toEqual({
    ...edited,
    votes: 5,
    notes: "ONE 2 three!",
    stock: [[7, [5, { $undefined: "" }]]],
    steps: ["mix", "eat", "bake it"],
    shape: { kind: "label", value: "hi" },
  });

  for (const [message, ...args] of [
    [/At jobs: JSON cannot change the type queue\(\)/, "jobs", "[]"],
    [/At meta.at: this holds what JSON lacks/, "meta.at", '"2030-01-01"'],
    [/At votes: expected/, "votes", '"x"'],
    [/At votes: this cannot be removed/, "votes", "-d"],
    [/At nope: the record has no such part/, "nope", "1"],
    [/At \w+: this field is missing/, ".", "{}"],
    [/At stock\[1\]: this key is given twice/, "stock", '[[1,[0,""]],[1,[0,""]]]'],
  ])
    expect(await run(["set", ...args])).toEqual(refusal(1, message));
});

test.each(["format-1.git", "format-1-catalogue.git"])(
  "an export of %s imports as no change",
  async (name) => {
    const { dir, json, run, text } = commandsOn(tempPath());
    cpSync(join(ROOT, "test/fixtures", name), dir, { recursive: true });
    const input = await text("export");
    expect(await run(["import"], { input })).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^Nothing/),
    });
    expect(await json("fsck")).toMatchObject({ problems: [] });
    expect(await run(["init"])).toEqual(refusal(1, /a store already/));
  },
);

test("a list or a text becomes exactly what is imported", () => {
  const words = fc.array(fc.constantFrom("a", "b", "cd", " ", "😀", "😁", "\r\n"), { maxLength: 6 });
  const value = fc.array(words.map((parts) => parts.join("")));
  const type = list(text());
  fc.assert(
    fc.property(value, value, (before, after) => {
      const old = assign(type.description, type.empty, before);
      expect(plain(assign(type.description, old, after))).toEqual(after);
    }),
    runs(50),
  );
  const [before, after] = ["a", "b"].map((word) => `😀${`${word} `.repeat(1100)}😀`);
  expect(String(assign(text().description, text().empty.insert(0, before), after))).toBe(after);
});

test("--schema gives a user's type its merge, and nothing else loads code", async () => {
  const { dir, json, run, text } = commandsOn(tempPath());
  const schema = tempPath("schema.mjs");
  const source = `import { mergeable } from "mrdt";
    export default mergeable({ name: "max", empty: 0, merge: (_, a, b) => Math.max(a, b) });`;
  writeFileSync(schema, source);
  expect(await run(["merge", "b", "--schema", schema])).toEqual(refusal(1, /does not exist/));
  expect(cli("init", dir, "--schema", schema)).toMatchObject({ status: 0, stderr: "" });
  writeFileSync(join(dir, "schema.mjs"), source);
  await text("fork", "b");
  await text("set", ".", "4");
  await text("set", ".", "9", "--replica", "b");
  expect(await run(["merge", "b"])).toEqual(refusal(1, /--schema FILE/));
  expect(await run(["merge", "b", "--schema", join(dir, "schema.mjs")])).toEqual(
    refusal(1, /outside the store/),
  );
  expect(cli("merge", "b", "-C", dir, "--schema", schema)).toMatchObject({ status: 0, stderr: "" });
  expect(await json("show")).toBe(9);
});
