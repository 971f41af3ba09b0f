import { join } from "node:path";
import type { GitDir } from "../git/git-dir.js";
import { isObjectId, type ObjectId } from "../git/object.js";

/** What the objects of a store take on disk. */
export interface Usage {
  readonly packs: number;
  /** Objects in a file of their own, as stock Git writes them. */
  readonly looseObjects: number;
  readonly bytes: number;
}

export function objectsDir(git: GitDir): string {
  return join(git.path, "objects");
}

/** The path of each loose object. */
export function looseFiles(git: GitDir): Map<ObjectId, string> {
  const dir = objectsDir(git);
  const files = new Map<ObjectId, string>();
  for (const folder of git.disk.list(dir).filter((name) => name.length === 2))
    for (const rest of git.disk.list(join(dir, folder)))
      if (isObjectId(folder + rest)) files.set(folder + rest, join(dir, folder, rest));
  return files;
}

export function bytesOf({ disk }: GitDir, files: Iterable<string>): number {
  return [...files].reduce((sum, file) => sum + (disk.info(file)?.size ?? 0), 0);
}

export function usageOf(git: GitDir): Usage {
  const dir = join(objectsDir(git), "pack");
  const packFiles = git.disk.list(dir).map((name) => join(dir, name));
  const loose = looseFiles(git);
  return {
    packs: packFiles.filter((file) => file.endsWith(".pack")).length,
    looseObjects: loose.size,
    bytes: bytesOf(git, [...packFiles, ...loose.values()]),
  };
}
