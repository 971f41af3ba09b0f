import assert from "node:assert/strict";
import type { Sample } from "../benchmark.js";
import { at, type Library, type OpenMap } from "../libraries/library.js";
import { checkSaved, OURS, THEIRS } from "./maps.js";
import { peakMemory, timed } from "./measure.js";

/** Part of each timing, so that no library can put the merge off. */
export function readBothSides(map: OpenMap): void {
  for (const [key, value] of [at(OURS, 0), at(THEIRS, 0)]) assert.equal(map.get(key), value);
}

export async function openMergeAndSave(library: Library, dir: string): Promise<Sample> {
  const [time, map] = await timed(async () => {
    const map = await library.openMerged(dir);
    readBothSides(map);
    return map;
  });
  const memory = peakMemory();
  await map.close();
  await checkSaved(library, dir, [...OURS, ...THEIRS]);
  return { time, memory };
}
