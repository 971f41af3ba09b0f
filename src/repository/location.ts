import { resolve } from "node:path";
import { invalidArgument, MrdtError } from "../errors.js";
import { Disk } from "../git/fs/disk.js";

/** Where a repository is. */
export interface Location {
  readonly disk: Disk;
  readonly dir: string;
  /** Names the store in messages. By default it is the directory. */
  readonly label?: string;
}

/** On a file system of its own, in memory. memfs is loaded only when it is needed. */
export async function inMemory(): Promise<Location> {
  const { createFsFromVolume, Volume } = await import("memfs");
  return {
    disk: new Disk(createFsFromVolume(new Volume())),
    dir: "/store.git",
    label: "The store in memory",
  };
}

export function onDisk(disk: Disk, dir: unknown): Location {
  if (typeof dir !== "string" || !/^[^\0]+$/.test(dir)) throw invalidArgument("a path for dir", dir);
  // Taken as a path, a URL would make folders that are named after its password.
  if (dir.includes("://")) throw new MrdtError("INVALID_ARGUMENT", "Expected a path for dir, but got a URL.");
  return { disk, dir: resolve(dir) };
}
