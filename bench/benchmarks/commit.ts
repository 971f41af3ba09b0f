import assert from "node:assert/strict";
import fs from "node:fs";
import { type Benchmark, type Case, ms, type Row, type Sample, spell, times } from "../benchmark.js";
import type { Entry } from "../libraries/library.js";
import { checkEntries, entriesOf, KEYS, keyOf } from "../support/maps.js";
import { timed } from "../support/measure.js";
import { sized } from "../support/settings.js";

const SMALL = 10;
const IN_TURN = sized(300, 3);
const OVERLAPPING = sized(1_000, 10);

/** Each gives another key a new value. */
const changesOf = (count: number, size: number): Entry[] =>
  Array.from({ length: count }, (_, i) => [keyOf((i * 7_919) % size), -1 - i]);

/** A blob that holds the small map, a tree and a commit, and then the branch. Nothing is flushed. */
async function isomorphicGit(gitdir: string): Promise<Sample> {
  const git = await import("isomorphic-git");
  const repo = { fs, gitdir, cache: {} };
  const ref = "refs/heads/main";
  const author = { name: "writer", email: "writer@example.com", timestamp: 0, timezoneOffset: 0 };
  await git.init({ ...repo, bare: true });
  const changes = changesOf(IN_TURN, SMALL);
  const value = Object.fromEntries(entriesOf(SMALL));
  let parent: string[] = [];
  const [total] = await timed(async () => {
    for (const [key, next] of changes) {
      value[key] = next;
      const oid = await git.writeBlob({ ...repo, blob: Buffer.from(JSON.stringify(value)) });
      const tree = await git.writeTree({
        ...repo,
        tree: [{ mode: "100644", path: "data", type: "blob", oid }],
      });
      const commit = { message: "Update\n", tree, parent, author, committer: author };
      const id = await git.writeCommit({ ...repo, commit });
      await git.writeRef({ ...repo, ref, value: id, force: true });
      parent = [id];
    }
  });
  const { blob } = await git.readBlob({
    ...repo,
    oid: await git.resolveRef({ ...repo, ref }),
    filepath: "data",
  });
  checkEntries(Object.entries(JSON.parse(Buffer.from(blob).toString())), [...entriesOf(SMALL), ...changes]);
  assert.equal((await git.log({ ...repo, ref })).length, changes.length);
  return { time: total / changes.length };
}

const updates = (size: number, overlap: boolean): Case => ({
  async run(dir) {
    const { NUMBERS, setting, withReplica } = await import("../support/stores.js");
    const options = { type: NUMBERS, dir };
    const changes = changesOf(overlap ? OVERLAPPING : IN_TURN, size);
    await withReplica(options, "writer", (writer) => writer.update(setting(entriesOf(size))));
    const [total, ids] = await withReplica(options, "writer", (writer) =>
      timed(async () => {
        if (overlap) return Promise.all(changes.map((change) => writer.update(setting([change]))));
        const ids: string[] = [];
        for (const change of changes) ids.push(await writer.update(setting([change])));
        return ids;
      }),
    );
    assert.equal(new Set(ids).size, changes.length);
    await withReplica(options, "writer", ({ value }) =>
      checkEntries(value, [...entriesOf(size), ...changes]),
    );
    return { time: total / changes.length };
  },
});

export default {
  rounds: 5,
  cases: {
    "isomorphic-git": { isPeer: true, run: isomorphicGit },
    single: updates(SMALL, false),
    overlapping: updates(SMALL, true),
    "large single": updates(KEYS, false),
    "large overlapping": updates(KEYS, true),
  },
  rows(results) {
    const row = (name: string, label: string, limit?: number): Row => ({
      table: "commit",
      label,
      cells: {
        "each commit": ms(results.median(name, "time")),
        samples: String(results.count(name)),
        ratio: times(results.median(name, "time") / results.median("isomorphic-git", "time")),
      },
      target: limit === undefined ? undefined : { column: "ratio", limit },
    });
    return [
      row("isomorphic-git", `isomorphic-git, ${SMALL} keys, not flushed`),
      row("single", `mrdt, ${SMALL} keys, one at a time`, 0.5),
      row("overlapping", `mrdt, ${SMALL} keys, ${spell(OVERLAPPING)} overlapping`, 0.1),
      row("large single", `mrdt, ${spell(KEYS)} keys, one at a time`),
      row("large overlapping", `mrdt, ${spell(KEYS)} keys, ${spell(OVERLAPPING)} overlapping`),
    ];
  },
} satisfies Benchmark;
