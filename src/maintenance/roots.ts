import { join } from "node:path";
import { damaged, hasCode, type MrdtError, quote } from "../errors.js";
import type { GitDir } from "../git/git-dir.js";
import type { ObjectId } from "../git/object.js";
import { filesUnder } from "../git/refs/loose-refs.js";
import { parsePackedRefs } from "../git/refs/packed-refs.js";

/** All that Git would start from to find the objects in use, whichever program it belongs to. */
export interface Roots {
  /** By the name of the ref. */
  readonly refs: [name: string, id: ObjectId][];
  /** From reflogs and the indexes of worktrees. These may be gone. */
  readonly others: ObjectId[];
  /** A ref that cannot be read may lead to anything. */
  readonly fault: MrdtError | undefined;
}

/** `isStored` tells the ids in a worktree's index from its other bytes. */
export function readRoots({ disk, path }: GitDir, isStored: (id: ObjectId) => boolean): Roots {
  const [refs, others]: [Roots["refs"], ObjectId[]] = [[], []];
  let fault: MrdtError | undefined;
  const under = (dir: string): string[] =>
    Array.from(filesUnder(disk, join(path, dir)), ([name]) => `${dir}/${name}`);
  const read = (file: string): Buffer | undefined => disk.read(join(path, file));

  for (const home of ["", ...disk.list(join(path, "worktrees")).map((name) => `worktrees/${name}/`)]) {
    for (const name of [`${home}HEAD`, ...under(`${home}refs`)]) {
      if (/\.lock$|\/\.[^/]*$/.test(name)) continue;
      const text = read(name)?.toString("latin1");
      const id = /^[0-9a-f]{40}(?=\s|$)/i.exec(text ?? "")?.[0];
      if (id) refs.push([name, id.toLowerCase()]);
      else if (text !== undefined && !text.startsWith("ref:"))
        fault ??= damaged(`${quote(name)} does not hold an id`);
    }
    for (const log of under(`${home}logs`))
      for (const line of read(log)
        ?.toString("latin1")
        .match(/^[0-9a-f]{40} [0-9a-f]{40}/gm) ?? [])
        others.push(...line.split(" "));
    const index = read(`${home}index`)?.toString("hex") ?? "";
    for (let at = 0; at + 40 <= index.length; at += 2)
      if (isStored(index.slice(at, at + 40))) others.push(index.slice(at, at + 40));
  }
  // Read last, since `git pack-refs` adds a ref here before it removes its file.
  try {
    const loose = new Set(refs.map(([name]) => name));
    for (const ref of parsePackedRefs(read("packed-refs")?.toString() ?? "", "packed-refs"))
      if (!loose.has(ref[0])) refs.push(ref);
  } catch (error) {
    if (!hasCode(error, "DAMAGED")) throw error;
    fault ??= error;
  }
  return { refs, others, fault };
}
