import assert from "node:assert/strict";
import type { Sample } from "../benchmark.js";
import { at, type Library, type OpenMap } from "../libraries/library.js";
import { checkSaved, OURS, THEIRS } from "./maps.js";
import { peakMemory, timed } from "./measure.js";

/** Reads a key of each side too, so that no library can put the work off. */
export async function merge(map: OpenMap): Promise<void> {
  await map.merge();
  for (const [key, value] of [at(OURS, 0), at(THEIRS, 0)]) assert.equal(map.get(key), value);
}

export async function openMergeAndSave(library: Library, dir: string): Promise<Sample> {
  const [time, map] = await timed(async () => {
    const map = await library.openMap(dir, { durable: true });
    await merge(map);
    return map;
  });
  const memory = peakMemory();
  await map.close();
  await checkSaved(library, dir, [...OURS, ...THEIRS]);
  return { time, memory };
}
