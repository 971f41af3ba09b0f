import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "mrdt";
import { describe, expect, test } from "vitest";
import { replay } from "../../examples/replay/replay.js";
import { readTrace } from "../../examples/replay/trace.js";
import { cli, fsck, git, hasShared, node, open, range, SHARED, tempPath } from "../support/index.js";

const replayer = (...args) => node("dist/examples/replay/main.js", ...args);
const tracePath = (name) => join(SHARED, "traces", `${name}.json.gz`);

describe.skipIf(!hasShared)("real traces (they need ../shared)", () => {
  test("friendsforever replays on disk, and survives Git's gc and clone", { tags: "soak" }, async () => {
    const [dir, clone] = [tempPath(), tempPath()];
    const { endContent, txns } = readTrace(tracePath("friendsforever"));
    expect(replayer(tracePath("friendsforever"), dir)).toMatchObject({ status: 0 });
    const expectText = async (path, expected) => {
      const store = await open(text(), { dir: path });
      expect(store.replicas()).toEqual(["author-0", "author-1"]);
      const author = await store.replica("author-1");
      expect(author.value.toString()).toBe(expected);
      return author;
    };
    const blamed = (await expectText(dir, endContent)).blame([], { start: 19_000, end: 21_000 });
    expect(new Set(blamed.map(({ commit }) => commit.replica))).toEqual(new Set(["author-0", "author-1"]));
    expect(JSON.parse(cli("show", "-C", dir, "--json").stdout)).toBe(endContent);
    fsck(dir);
    expect(git(dir, "rev-list", "--all", "--count", "--min-parents=1", "--max-parents=1")).toBe(
      `${txns.length}`,
    );
    expect(git(dir, "log", "--graph", "--all", "--format=%an")).toMatch(
      /\| \* author-1\n[\s\S]*\* \| author-0\n/,
    );

    git(dir, "clone", "--bare", ".", clone);
    git(dir, "gc", "--aggressive", "--prune=now");
    for (const path of [dir, clone]) {
      await (await expectText(path, endContent)).update((t) => t.insert(0, "Edited. "));
      await expectText(path, `Edited. ${endContent}`);
    }
  });

  test.each(["seph-blog1", "sveltecomponent"])(
    "%s gives its text, at 50 transactions a commit",
    async (name) => {
      const trace = readTrace(tracePath(name));
      const txns = range(Math.ceil(trace.txns.length / 50)).map((i) => ({
        agent: 0,
        parents: [],
        patches: trace.txns.slice(i * 50, i * 50 + 50).flatMap(({ patches }) => patches),
      }));
      const dir = tempPath();
      const store = await open(text(), { dir, durable: false });
      expect(await replay({ ...trace, txns }, store)).toBe(trace.endContent);
      await store.close();
      expect((await open(text(), { dir })).at("HEAD").toString()).toBe(trace.endContent);
    },
  );
});

describe("the replayer", () => {
  const txns = [
    { agent: 0, parents: [], patches: [[0, 0, "né"]] },
    { agent: 1, parents: [0], patches: [[0, 0, "<"]] },
    { agent: 0, parents: [0], patches: [[2, 0, ">"]] },
    { agent: 1, parents: [1, 2], patches: [[1, 1, "N"]] },
  ];
  const sound = JSON.stringify({ endContent: "<Né>", txns });
  const run = (content, dir = tempPath()) => {
    const file = tempPath("trace.json");
    writeFileSync(file, content);
    return replayer(file, dir);
  };

  test("shows progress, reads UTF-16, and does not write into a used store", () => {
    const dir = tempPath();
    expect(run(Buffer.from(`\ufeff${sound}`, "utf16le"), dir)).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("4 of 4"),
    });
    expect(run(sound, dir)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("has replicas already"),
    });
  });

  test.each([
    [/not JSON/, Buffer.from(sound, "latin1")],
    [/endContent/, "[]"],
    [/parents of transaction 3/, sound.replace("[1,2]", "[9]")],
    [/differs/, sound.replace("<Né>", "other")],
  ])("fails with %s", (message, content) => {
    expect(run(content)).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
  });
});
