import { cpSync, existsSync, writeFileSync } from "node:fs";
import { counter, map, text } from "mrdt";
import { expect, test } from "vitest";
import { makeObject, makeTree } from "../../src/git/object.js";
import { makeCommit } from "../../src/history/commit.js";
import { codeOf, counts, failure, git, open, pair, range, tempPath } from "../support/index.js";

const increment = (n) => n + 1;
const replicaIn = async (type, name, dir = tempPath()) => (await open(type, { dir })).replica(name);

test("only missing objects travel", async () => {
  const dir = tempPath();
  const { a } = await pair(map(counter()), (m) => range(5000).reduce((next, i) => next.set(i, i), m), {
    dir,
  });
  const store = await open(map(counter()), { dir: tempPath() });
  const copy = await store.replica("copy");
  await copy.pull(dir);
  const before = counts(store).written;
  await a.update((m) => m.set(7, 8));
  await copy.pull(dir);
  expect([copy.value.get(7), copy.head]).toEqual([8, a.head]);
  expect(counts(store).written - before).toBeLessThanOrEqual(8);
});

test("copies of one replica that merged separately can both publish", async () => {
  const [dir, copy] = [tempPath(), tempPath()];
  const { a, b } = await pair(counter(), undefined, { dir });
  await a.update(increment);
  const theirs = await b.update(increment);
  cpSync(dir, copy, { recursive: true });
  const twin = await replicaIn(counter(), "a", copy);
  for (const replica of [a, twin]) await replica.pull(theirs);
  await a.update(increment);
  await a.sync(copy);
  expect(git(copy, "rev-list", "a")).toContain(twin.head);
  expect((await open(counter(), { dir: copy })).at("a")).toBe(3);
});

test("a remote that is missing or of another type is refused, and nothing changes", async () => {
  const [missing, other] = [tempPath(), tempPath()];
  await pair(text(), undefined, { dir: other });
  const refs = git(other, "show-ref");
  const { a, b } = await pair(counter());
  await b.update(increment);
  expect(await codeOf(() => a.sync(b, missing))).toBe("NOT_A_STORE");
  expect(await codeOf(() => a.sync(b, other))).toBe("TYPE_MISMATCH");
  expect([a.value, existsSync(missing), git(other, "show-ref")]).toEqual([0, false, refs]);
});

const blob = (content) => makeObject("blob", Buffer.from(content));

test.each([
  ["a false generation", /generation/, () => ({ generation: 7 })],
  ["a false skip", /skip/, ({ parent }) => ({ skip: parent.id })],
  ["an early stamp", /stamp/, () => ({ stamp: "00000000001-AAAAAAAA" })],
  [
    "false heads",
    /heads/,
    ({ parent }) => ({ parents: [parent.id, ...parent.parents], generation: 1, heads: parent.parents }),
  ],
  ["a missing parent", /missing/, () => ({ parents: ["1".repeat(40)] })],
  [
    "a missing chunk",
    /missing/,
    ({ tree }) => tree('{"$chunk":"000"}\n', [{ name: "000", id: "1".repeat(40), kind: "blob" }]),
  ],
  ["a stray file", /malformed/, ({ tree, header }) => tree("2\n", [{ ...header, name: ".git" }])],
  ["a value that is no counter", /counter/, ({ tree }) => tree('"two"\n', [])],
])("a received commit with %s is refused, and no ref moves", async (_, reason, forge) => {
  const dir = tempPath();
  const store = await open(counter(), { dir });
  const a = await store.replica("a");
  await a.update(increment);
  const { repo } = store;
  const [parent, objects] = [repo.graph.get(a.head), []];
  const header = { name: "mrdt.json", id: repo.header.id, kind: "blob" };
  const tree = (content, extra) => {
    objects.push(
      blob(content),
      makeTree([header, { name: "data.jsonl", id: blob(content).id, kind: "blob" }, ...extra]),
    );
    return { tree: objects.at(-1).id };
  };
  const sound = {
    ...parent,
    heads: undefined,
    parents: [parent.id],
    generation: 2,
    stamp: "1zzzzzzzzzz-AAAAAAAA",
  };
  const { object } = makeCommit({ ...sound, ...forge({ parent, tree, header }) });
  await repo.git.objects.write([...objects, object]);
  writeFileSync(`${dir}/refs/heads/a`, `${object.id}\n`);

  const victim = await replicaIn(counter(), "victim");
  const { head } = victim;
  expect(await failure(() => victim.pull(dir))).toMatchObject({
    code: "DAMAGED",
    message: expect.stringMatching(reason),
  });
  expect(victim.head).toBe(head);
});
