import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { counter, map, mergeable, openStore, record } from "mrdt";
import { expect, test } from "vitest";
import { makeObject, makeTree, parseTree } from "../../src/git/object.js";
import { makeCommit } from "../../src/history/commit.js";
import { fsck } from "../../src/maintenance/fsck.js";
import { commandsOn } from "../cli/terminal.js";
import { git, pair, range, tempPath } from "../support/index.js";

const Type = record({ n: counter(), stock: map(counter()) });

/** A healthy store with a collection of many chunks, whose replica `a` ends in a merge. */
async function sample() {
  const dir = tempPath();
  const fill = (v) => ({ ...v, stock: range(600).reduce((stock, i) => stock.set(i, i), v.stock) });
  const { store, a, b } = await pair(Type, fill, { dir });
  await a.update((v) => ({ ...v, n: 1 }));
  await b.update((v) => ({ n: 2, stock: v.stock.set(7, 0) }));
  await a.pull(b);
  const { graph, git: gitDir } = store.repo;
  const { objects } = gitDir;

  /** Puts on the replica `bad` a copy of a commit with other fields. */
  const forge = async (id, fields, ...more) => {
    const old = graph.get(id);
    const { object } = makeCommit({ ...old, heads: old.kind === "merge" ? old.heads : undefined, ...fields });
    await objects.write([object, ...more]);
    writeFileSync(join(dir, "refs/heads/bad"), `${object.id}\n`);
    return object.id;
  };
  /** The same, with other text in the first chunk of the collection. */
  const forgeChunk = (id, change) => {
    const made = [];
    const rewrite = (object) => {
      const [first, ...rest] = object.kind === "tree" ? parseTree(object) : [];
      const copy = first
        ? makeTree([{ ...first, id: rewrite(objects.get(first.id)) }, ...rest])
        : makeObject("blob", Buffer.from(change(object.data.toString())));
      made.push(copy);
      return copy.id;
    };
    const tree = rewrite(objects.get(graph.get(id).tree));
    return forge(id, { tree }, ...made);
  };
  const packs = () => readdirSync(join(dir, "objects/pack")).map((name) => join(dir, "objects/pack", name));
  const largest = (extension) =>
    packs()
      .filter((file) => file.endsWith(extension))
      .sort((x, y) => readFileSync(y).length - readFileSync(x).length)[0];
  return { dir, a, b, graph, forge, forgeChunk, largest };
}

function flip(file, place) {
  const bytes = readFileSync(file);
  bytes[place(bytes.length)] ^= 1;
  writeFileSync(file, bytes);
}

test("a healthy store passes, with the counts that Git has", async () => {
  const { dir } = await sample();
  git(dir, "tag", "-a", "-m", "Note", "v1", "b");
  const objects = git(dir, "cat-file", "--batch-all-objects", "--batch-check").split("\n").length;
  expect(await commandsOn(dir).text("fsck")).toBe(`Checked ${objects} objects and 5 commits: no damage.\n`);
});

test.each([
  [
    "a flipped bit",
    /object \w+ in "objects\/pack/,
    ({ largest }) => flip(largest(".pack"), (size) => size >> 1),
  ],
  ["a pack's header", /\.pack": it fails its checksum/, ({ largest }) => flip(largest(".pack"), () => 11)],
  ["an index", /index fails its checksum/, ({ largest }) => flip(largest(".idx"), (size) => size - 1)],
  ["a lost pack", /^history: commit \w+ is missing/m, ({ largest }) => rmSync(largest(".pack"))],
  [
    "a torn ref",
    /^replica "b": .* not hold a commit id/,
    ({ dir }) => writeFileSync(join(dir, "refs/heads/b"), "12"),
  ],
  ["a lost tree", /tree 1{40} is missing/, ({ forge, b }) => forge(b.head, { tree: "1".repeat(40) })],
  ["a false generation", /false generation/, ({ forge, b }) => forge(b.head, { generation: 9 })],
  ["false heads", /false heads/, ({ forge, a, b }) => forge(a.head, { heads: [b.head] })],
  [
    "a chunk's form",
    /chunk \w+ is malformed/,
    ({ forgeChunk, b }) => forgeChunk(b.head, (text) => ` ${text}`),
  ],
  [
    "a row's shape",
    /a stored map is malformed/,
    ({ forgeChunk, b }) => forgeChunk(b.head, (text) => text.replace(/^.*/, "[0]")),
  ],
  [
    "a row's value",
    /a stored counter is malformed/,
    ({ forgeChunk, b }) => forgeChunk(b.head, (text) => text.replace(",3]", ',"3"]')),
  ],
  [
    "a merge that drops a side",
    /At n: its value is not what merging its edits gives/,
    ({ forge, graph, a, b }) => forge(a.head, { tree: graph.get(b.head).tree }),
  ],
])("it finds %s", async (_name, message, damage) => {
  const store = await sample();
  await damage(store);
  const { status, stdout } = await commandsOn(store.dir).run(["fsck"]);
  expect([status, stdout]).toEqual([1, expect.stringMatching(message)]);
});

test("it reaches what only a tag leads to", async () => {
  const { dir, b, forge } = await sample();
  const id = await forge(b.head, { generation: 9 });
  git(dir, "tag", "old", id);
  rmSync(join(dir, "refs/heads/bad"));
  const { problems } = JSON.parse((await commandsOn(dir).run(["fsck", "--json"])).stdout);
  expect(problems).toMatchObject([{ where: `commit ${id}` }]);
});

test("a merge that needs the application's code is counted, and checked with that code", async () => {
  const dir = tempPath();
  const typeBy = (merge) =>
    mergeable({ name: "best", empty: 0, merge: (_, ours, theirs) => merge(ours, theirs) });
  const { store, a, b } = await pair(typeBy(Math.max), undefined, { dir });
  await a.update(() => 1);
  await b.update(() => 2);
  await a.pull(b);
  expect(fsck(store)).toMatchObject({ uncheckedMerges: 0, problems: [] });
  expect(await commandsOn(dir).json("fsck")).toMatchObject({ uncheckedMerges: 1, problems: [] });
  const other = await openStore({ dir, type: typeBy(Math.min) });
  expect(fsck(other).problems).toMatchObject([{ where: `commit ${a.head}`, path: [] }]);
  await other.close();
});
