import { dirname, join } from "node:path";
import { damaged, quote } from "../../errors.js";
import { Malformed } from "../bytes.js";
import { type Disk, TEMPORARY } from "../fs/disk.js";
import { FileAges } from "../fs/file-ages.js";
import { ABANDONED_MS, type Keep, removeAbandonedKeeps } from "../pack/keep.js";
import { type Pack, PackGone } from "../pack/pack-file.js";
import { UNFINISHED } from "../pack/writer.js";
import { ObjectReader } from "./object-reader.js";

/** Each is there while Git works on the packs. It gives up if one goes, or takes it to hold what it then removes. */
const SIGNS_OF_GIT = ["gc.pid", "objects/maintenance.lock", "objects/pack/multi-pack-index.lock"];

/** The packs at the start of a rewrite. Those that have a `.keep` or a `.promisor` are in neither list. */
export interface Rewrite {
  readonly reader: ObjectReader;
  readonly free: readonly Pack[];
  /** Those for which Git has a bitmap or a table of times, which would go with them. */
  readonly indexed: readonly Pack[];
  /** Takes a new pack. Git must not remove it as a copy of the old ones while those are being removed here. */
  hold(pack: Keep): void;
}

/** What the new packs make needless. */
export interface Replacement {
  readonly old: readonly Pack[];
  /** Removed before the packs are. */
  readonly files?: readonly string[];
}

/**
 * Removes the packs that `rewrite` has made a durable replacement for, so that no object in use is ever missing.
 * It gives way to another process that is at the same work, and then returns false.
 */
export async function replacePacks(
  disk: Disk,
  objectsDir: string,
  rewrite: (packs: Rewrite) => Promise<Replacement | undefined>,
): Promise<boolean> {
  const gitDir = dirname(objectsDir);
  const ages = new FileAges(disk, gitDir);
  const isGitAtWork = (): boolean =>
    SIGNS_OF_GIT.some((file) => (ages.of(join(gitDir, file)) ?? Infinity) < ABANDONED_MS);
  if (isGitAtWork()) return false;
  const reader = new ObjectReader(disk, objectsDir);
  const dir = reader.packDir;
  removeAbandonedKeeps(disk, dir, ages);
  reader.refresh();
  // Listed after the packs, so a `.keep` that came before its pack is not missed.
  const files = new Set(disk.list(dir));
  const has = ({ name }: Pack, ...marks: string[]): boolean =>
    marks.some((mark) => files.has(`${name}.${mark}`));
  const ours = reader.packs.filter((pack) => !has(pack, "keep", "promisor"));
  const held: Keep[] = [];
  try {
    const replacement = await rewrite({
      reader,
      free: ours.filter((pack) => !has(pack, "mtimes", "bitmap")),
      indexed: ours.filter((pack) => has(pack, "mtimes", "bitmap")),
      hold: (pack) => held.push(pack),
    });
    if (isGitAtWork() || !held.every((pack) => pack.isHeld())) return false;
    reader.release();
    if (replacement) remove(disk, dir, replacement);
    for (const file of files) {
      const isUnfinished = file.startsWith(UNFINISHED) || file.startsWith(TEMPORARY);
      if (isUnfinished && (ages.of(join(dir, file)) ?? 0) > ABANDONED_MS) disk.discard(join(dir, file));
    }
    return true;
  } catch (error) {
    if (error instanceof PackGone) return false;
    throw error instanceof Malformed
      ? damaged(`a pack in ${quote(dir)} is unreadable, since ${error.message}`)
      : error;
  } finally {
    reader.release();
    for (const pack of held) pack.release();
  }
}

function remove(disk: Disk, dir: string, { old, files = [] }: Replacement): void {
  const present = new Set(disk.list(dir));
  for (const file of present) {
    // Git's index over several packs would name the ones that go.
    if (file.startsWith("multi-pack-index") && !disk.info(join(dir, file))?.isDirectory)
      disk.remove(join(dir, file));
  }
  for (const file of files) disk.remove(file);
  for (const { name } of old) {
    if (present.has(`${name}.keep`)) continue;
    for (const extension of ["idx", "pack", "rev", "bitmap", "mtimes"])
      if (present.has(`${name}.${extension}`)) disk.remove(join(dir, `${name}.${extension}`));
  }
}
