import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { counter, graph, map, mergeable, openStore, queue, record, register, text } from "mrdt";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { drawGraph } from "../../cli/print/graph.js";
import { git, pair, ROOT, range, tempPath } from "../support/index.js";
import { commandsOn, masked, mrdt, refusal } from "./terminal.js";

const MAIN = join(ROOT, "dist/cli/main.js");
const HOSTILE = "\x1b[2J\x9b\r\u202e";
const Board = record({
  votes: counter(),
  notes: text(),
  jobs: queue(),
  roads: graph(),
  stock: map(register<unknown>(0)),
  best: mergeable({ name: "max", empty: 0, merge: (_, ours, theirs) => Math.max(ours, theirs) }),
});

let dir: string;
const run = (...args) => commandsOn(dir).run(args);
const json = (...args) => commandsOn(dir).json(...args);

beforeAll(async () => {
  dir = mkdtempSync(join(tmpdir(), "mrdt-test-"));
  const store = await openStore({ type: Board, dir });
  const alice = await store.replica("alice");
  const bob = await alice.fork("bob");
  await alice.update(
    (b) => ({ ...b, votes: 1, best: 4, roads: b.roads.addVertex("a"), jobs: b.jobs.push("x", "y") }),
    { message: "Vote" },
  );
  const stock = (m) =>
    m
      .set("a.b]", { n: 2n ** 70n })
      .set(7, NaN)
      .set(["t", 1], undefined)
      .set(HOSTILE, 1);
  await bob.update(
    (b) => ({ ...b, votes: 1, best: 9, stock: stock(b.stock), notes: b.notes.insert(0, HOSTILE) }),
    {
      message: `${HOSTILE}\nmore`,
    },
  );
  await alice.pull(bob);
  await store.close();
});
afterAll(() => rmSync(dir, { recursive: true }));

test("log draws the branches", async () => {
  const lines = masked((await run("log")).stdout);
  expect(lines.split("\n")).toEqual([
    "* ID (alice) alice: Merge bob",
    "|\\",
    "| * ID (bob) bob: \\u001b[2J\\u009b\\u000d\\u202e",
    "* | ID alice: Vote",
    "|/",
    "* ID Start",
    "",
  ]);
});

test("log and replicas agree with Git", async () => {
  const lines = (await json("log")).map(({ id, parents }) => [id, ...parents].join(" "));
  expect(lines.sort()).toEqual(git(dir, "rev-list", "--all", "--parents").split("\n").sort());
  expect(await json("log", "--replica", "bob", "-n", "1")).toMatchObject([
    { kind: "edit", message: `${HOSTILE}\nmore` },
  ]);
  expect(await json("log", "-n", "0")).toEqual([]);
  expect(await json("replicas")).toMatchObject(
    ["alice", "bob"].map((name) => ({ name, head: git(dir, "rev-parse", name) })),
  );
  expect((await run("replicas")).stdout).toMatch(/^alice {2}[0-9a-f]{10} .* Merge bob\nbob /);
});

test("show reads any revision and path, with no application code", async () => {
  expect(await json("show")).toMatchObject({ votes: 2, best: 9, jobs: ["x", "y"], notes: HOSTILE });
  expect(await json("show", "HEAD~1", "best")).toBe(4);
  expect(await json("show", "--replica", "bob", "votes")).toBe(1);
  expect(await json("show", git(dir, "rev-parse", "--short", "bob"), "stock")).toEqual([
    [7, { $number: "NaN" }],
    [HOSTILE, 1],
    ["a.b]", { n: { $bigint: String(2n ** 70n) } }],
    [["t", 1], { $undefined: "" }],
  ]);
});

test("paths reach fields, keys and items", async () => {
  for (const [path, value] of [
    ["jobs[1]", "y"],
    ["/jobs/0", "x"],
    ['stock["a.b]"].n', { $bigint: String(2n ** 70n) }],
    ["stock.7", { $number: "NaN" }],
    ['stock[["t",1]]', { $undefined: "" }],
    ["roads.vertices.a", null],
  ])
    expect(await json("show", path)).toEqual(value);
  for (const path of ["jobs[2]", "constructor", "votes.x", "stock[x", "a..b", "stock[null]"])
    expect(await run("show", "HEAD", path)).toMatchObject({
      stdout: "",
      stderr: expect.stringMatching(/Nothing is at|Cannot read the path/),
    });
});

test("nothing that a terminal would act on is printed, but for the command's own colours", async () => {
  for (const args of [
    ["show"],
    ["show", "notes"],
    ["show", "--json"],
    ["export"],
    ["log"],
    ["log", "--json"],
    ["replicas"],
    ["show", HOSTILE],
    ["show", "--explain"],
    ["diff", "HEAD~1"],
    ["blame", "notes"],
  ]) {
    const { stdout, stderr } = await commandsOn(dir).run(args, { isTTY: true });
    const text = (stdout + stderr).replaceAll("\x1b[", "CSI").replace(/CSI(1|2|3\d)?m/g, "");
    expect(text).toMatch(/\\(u001b|x1B)\[2J/);
    expect(text).not.toMatch(/CSI|[^\P{Cc}\n]|\u202e/u);
  }
});

test("colour shows only on a terminal that wants it, and never in JSON", async () => {
  const printed = async (options, ...args) => (await commandsOn(dir).run(["diff", ...args], options)).stdout;
  const line = "~ votes: 1 -> 2 (+1)";
  expect(await printed({ isTTY: true }, "--path", "votes")).toBe(`\x1b[36m${line}\x1b[m\n`);
  for (const options of [{}, { isTTY: true, env: { NO_COLOR: "1" } }, { isTTY: true, env: { TERM: "dumb" } }])
    expect(await printed(options, "--path", "votes")).toBe(`${line}\n`);
  expect(await printed({ isTTY: true }, "--json")).not.toContain("\x1b");
});

test("every command has help with examples", async () => {
  const names = (await mrdt(["--help"])).stdout.match(/(?<=^ {2}mrdt )\w+/gm);
  expect(names).toContain("completion");
  for (const name of names.filter((name) => name !== "completion"))
    expect(await mrdt([name, "--help"])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("Examples:"),
    });
});

test("the shell completes commands, options and names", async () => {
  const complete = async (...words) => (await mrdt(["--get-yargs-completions", "mrdt", ...words])).stdout;
  expect(await complete("bl")).toMatch(/^blame/m);
  expect(await complete("log", "--si")).toMatch(/^--since/m);
  expect(await complete("diff", "-C", dir, "")).toBe("alice\nbob\nHEAD\n");
  expect(await complete("-C", dir, "set", "--replica", "b")).toBe("bob\n");
  expect(await complete("import", "")).toBe("");

  const script = `mrdt() { "${process.execPath}" "${MAIN}" "$@"; }
    eval "$1"
    COMP_WORDS=(mrdt merge -C "$0" al) COMP_CWORD=4
    $(complete -p mrdt | cut -d' ' -f7)
    echo "\${COMPREPLY[@]}"`;
  const env = { PATH: process.env.PATH, SHELL: "bash" };
  vi.stubEnv("SHELL", "bash").stubEnv("ZSH_NAME", "");
  onTestFinished(() => vi.unstubAllEnvs());
  const { stdout } = await mrdt(["completion"]);
  expect(spawnSync("bash", ["-c", script, dir, stdout], { encoding: "utf8", env }).stdout).toBe("alice\n");
});

test.each([
  [2, /Name a command/, []],
  [2, /Unknown argument/, ["log", "--nope"]],
  [2, /Unknown argument/, ["log", "--no-path"]],
  [2, /whole number/, ["log", "-n", "x"]],
  [2, /Cannot read the time/, ["log", "--since", "2026-02-30"]],
  [2, /Cannot read the time/, ["log", "--until", "1/2/2026"]],
  [2, /tag --delete NAME/, ["tag", "-d"]],
  [1, /no "nope"/, ["diff", "--path", "nope"]],
  [1, /no revision "carol"/, ["show", "carol"]],
  [1, /no "nope"/, ["show", "HEAD", "stock.nope"]],
  [1, /no replica named "carol"/, ["log", "--replica", "carol"]],
])("a mistake exits with %i and says %s", async (status, message, args) => {
  expect(await run(...args)).toEqual(refusal(status, message));
});

test("a missing directory is refused, not made", async () => {
  const missing = tempPath();
  expect(await mrdt(["show", "-C", missing])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("does not exist"),
  });
  expect(existsSync(missing)).toBe(false);
});

test("a closed pipe ends it quietly", async () => {
  const long = tempPath();
  const { a } = await pair(counter(), undefined, { dir: long });
  await Promise.all(range(20).map(() => a.update((n) => n + 1, { message: "x".repeat(20_000) })));
  const script = '"$0" "$1" log -C "$2" | head -1';
  const args = ["-o", "pipefail", "-c", script, process.execPath, MAIN, long];
  expect(spawnSync("bash", args, { encoding: "utf8" })).toMatchObject({ status: 0, stderr: "" });
});

test("the graph follows an octopus and a criss-cross", () => {
  const commits = Object.entries({ m: "abc", a: "xy", b: "yx", c: "x", x: "r", y: "r", r: "" });
  const nodes = commits.map(([id, parents]) => ({ id, parents: [...parents] }));
  const rows = [...drawGraph(nodes, ({ id }) => id)].filter((row) => row.includes("*"));
  expect(rows).toEqual(["* m", "* | | a", "| | * | b", "| | * c", "* | x", "| * y", "* r"]);
});
