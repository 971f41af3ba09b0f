import { expect, test } from "vitest";
import { fsck } from "../../src/maintenance/fsck.js";
import { node, open, runs, seeded, tempPath, useClock } from "../support/index.js";
import { SHARES } from "./parsers.mjs";
import { fuzzRound, SUBJECTS } from "./round.mjs";
import { randomHistory } from "./subjects.mjs";

const seed = Number(process.env.SEED ?? 1);

test("for every type, a bad input is refused, or leaves a store that is sound and can be used", async () => {
  const counts = {};
  for (const round of SUBJECTS.keys())
    await fuzzRound({ seed, round, inputs: runs(60).numRuns, counts, steps: 10 });
  for (const parser of Object.keys(SHARES)) expect(counts[parser][0], parser).toBeGreaterThan(10);
  expect(counts["chunks, by value"][1]).toBeGreaterThan(10);
});

test.each(SUBJECTS)(
  "whatever replicas of %s write is accepted",
  { tags: "soak" },
  async (_, [type, edit]) => {
    for (let run = 0; run < runs(5).numRuns; run++) {
      useClock(seed + run);
      const [store, other] = [await open(type, { durable: false }), await open(type, { dir: tempPath() })];
      const replicas = await randomHistory(store, edit, seeded(seed + run), 80);
      const receiver = await other.replica("receiver");
      for (const replica of replicas) await receiver.pull(replica);
      await replicas[0].pull(...replicas.slice(1));
      expect([receiver.digest, fsck(other).problems]).toEqual([replicas[0].digest, []]);
    }
  },
);

test("the command counts what each parser did", { tags: "soak" }, () => {
  const { status, stdout } = node("test/fuzz/main.mjs", "--inputs", "3000", "--seed", "7");
  expect([status, stdout]).toEqual([0, expect.stringMatching(/parcels[\s\S]*3000 inputs of seed 7 passed/)]);
  expect(node("test/fuzz/main.mjs", "--inputs", "many").status).toBe(2);
});
