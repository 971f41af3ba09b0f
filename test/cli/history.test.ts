import { canvas, counter, list, record, register, text } from "mrdt";
import { expect, test } from "vitest";
import { git, pair, tempPath, useClock } from "../support/index.js";
import { commandsOn, jsonStore, masked, mrdt, refusal } from "./terminal.js";

const lines = (printed) => masked(printed).trimEnd().split("\n");

test("diff and blame speak of each type in its own terms", async () => {
  const dir = tempPath();
  const type = record({
    n: counter(),
    notes: text(),
    steps: list(register("")),
    art: canvas({ width: 4, height: 4 }),
  });
  const start = (v) => ({
    ...v,
    notes: v.notes.insert(0, "one\ntwo"),
    steps: v.steps.push("a", "b", "c", "d"),
  });
  const { b } = await pair(type, start, { dir });
  await b.update(({ n, notes, steps, art }) => ({
    n: n - 3,
    notes: notes.splice(4, 3, "2"),
    steps: steps.delete(3).move(0, 2),
    art: art.set(1, 2, "#ff0000"),
  }));
  const { json, run, text: say } = commandsOn(dir);
  expect(lines(await say("diff", "a..b")).sort()).toEqual([
    '+ notes at 4: "2"',
    '- notes at 4: "two"',
    '- steps[3]: "d"',
    "> steps: moved from 0 to 2",
    "~ art: painted 1 x 1 at (1, 2)",
    "~ n: 0 -> -3 (-3)",
  ]);
  expect(await json("diff", "b", "--path", "n")).toEqual([
    { path: ["n"], kind: "count", before: -3, after: 0, delta: 3 },
  ]);
  expect(await run(["diff", "a", "b", "--exit-code"])).toMatchObject({ status: 1, stderr: "" });
  expect(await say("diff", "a", "b~1", "--exit-code")).toBe("");
  expect(lines(await say("blame", "b", "notes"))).toEqual([
    'ID a: Update  0-4 "one\\n"',
    'ID b: Update  4-5 "2"',
  ]);
  expect(await json("blame", "b", "n")).toMatchObject([{ commit: { id: b.head, replica: "b" } }]);
});

test("log filters by path, author and time", async () => {
  let now = Date.parse("2020-03-01T12:00Z");
  useClock(1, () => now);
  const { json, text } = await jsonStore({ list: [1], gone: 1 });
  await text("fork", "b");
  now += 86_400_000;
  await text("set", "gone", "-d");
  now += 86_400_000;
  await text("set", "list.0", "2", "--replica", "b");
  const messages = async (...args) => (await json("log", ...args)).map(({ message }) => message);
  expect(await messages("--path", "gone")).toEqual(["Delete gone", "Import standard input"]);
  expect(await messages("--path", "list.0", "-n", "1")).toEqual(["Set list.0"]);
  expect(await messages("--since", "2020-03-02", "--until", "2020-03-02")).toEqual(["Delete gone"]);
  expect(await messages("--since", "2020-03-02 13:00:01+01:00")).toEqual(["Set list.0"]);
  expect(await messages("--since", "2 days ago")).toEqual([]);
  expect(await messages("--since", "5000 weeks ago", "--author", "b")).toEqual(["Set list.0"]);
  expect(lines(await text("log", "--author", "b"))).toEqual(["ID (b) b: Set list.0"]);
});

test("tags name commits, and revert keeps later edits", async () => {
  const { dir, json, run, text } = await jsonStore({ a: 1, b: 1 });
  await text("set", "a", "2");
  await text("set", "b", "2");
  await text("tag", "oops", "HEAD~1");
  expect(await json("tag")).toEqual([{ name: "oops", commit: git(dir, "rev-parse", "main~1") }]);
  expect(lines(await text("tag"))).toEqual(["oops  ID main: Set a"]);
  expect(await text("log")).toContain("(tag: oops)");
  expect(await run(["tag", "oops"])).toEqual(refusal(1, /already/));
  await text("revert", "oops");
  expect(await json("show")).toEqual({ a: 1, b: 2 });
  expect(await json("tag", "-d", "oops")).toEqual([]);
});

test("show --explain takes apart edits, merges and criss-cross merges", async () => {
  const { dir, json, text } = await jsonStore({ x: 0, y: 0, gone: 0 });
  await text("fork", "b");
  await text("set", "gone", "-d");
  expect(lines(await text("show", "gone", "--explain"))).toEqual(["ID main: Delete gone", "  - gone: 0"]);
  await text("set", "y", "1", "--replica", "b");
  await text("merge", "b");
  const change = { path: ["y"], kind: "set", before: 0, after: 1 };
  expect(await json("show", "y", "--explain")).toMatchObject({
    base: git(dir, "merge-base", "main~1", "b"),
    sides: [{ changes: [] }, { commit: git(dir, "rev-parse", "b"), changes: [change] }],
    result: [change],
  });
  await text("merge", "main~1", "--replica", "b");
  await text("set", "x", "1");
  await text("set", "y", "2", "--replica", "b");
  await text("merge", "b");
  expect(lines(await text("show", "--explain")).slice(-3)).toEqual([
    "Result:",
    "  ~ x: 0 -> 1",
    "  ~ y: 1 -> 2",
  ]);
});

test("forged trailers, markup and line breaks stay text, and change no metadata", async () => {
  const forged = "<script>\n\nMrdt-Generation: 99\nMrdt-Heads:\n+ admin: true";
  const { dir, json, text } = await jsonStore();
  await text("set", `[${JSON.stringify(forged)}]`, "-s", forged, "-m", forged);
  expect(await json("log", "-n", "1")).toMatchObject([{ kind: "edit", replica: "main", message: forged }]);
  expect(git(dir, "log", "-1", "--format=%(trailers:key=Mrdt-Generation,valueonly)")).toBe("1");
  const quoted = JSON.stringify(forged);
  expect(lines(await text("show", "--explain"))).toEqual([
    "ID main: <script>",
    "  |",
    "  | Mrdt-Generation: 99",
    "  | Mrdt-Heads:",
    "  | + admin: true",
    `  ~ .: null -> {${quoted}:${quoted}}`,
  ]);
  await text("fork", "$(id)");
  expect((await mrdt(["--get-yargs-completions", "mrdt", "merge", "-C", dir, ""])).stdout).toBe(
    "main\nHEAD\n",
  );
});
