import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { damaged, quote } from "../../errors.js";
import { Malformed } from "../bytes.js";
import { type Disk, isOurTemporary, TEMPORARY } from "../fs/disk.js";
import { FileAges } from "../fs/file-ages.js";
import { processExists } from "../fs/owner.js";
import { ABANDONED_MS, type Keep, removeAbandonedKeeps } from "../pack/keep.js";
import { type Pack, PackGone } from "../pack/pack-file.js";
import { UNFINISHED } from "../pack/writer.js";
import { ObjectReader } from "./object-reader.js";

const GC_PID = "gc.pid";
/** Each is there while Git works on the packs. It gives up if one goes, or takes it to hold what it then removes. */
const SIGNS_OF_GIT = [GC_PID, "objects/maintenance.lock", "objects/pack/multi-pack-index.lock"];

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
  const isGitAtWork = (): boolean => signOfGit(disk, gitDir, ages) !== undefined;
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
    const leftovers = [
      ...[...files]
        .filter((file) => file.startsWith(UNFINISHED) || file.startsWith(TEMPORARY))
        .map((file) => join(dir, file)),
      ...disk
        .list(gitDir)
        .filter(isOurTemporary)
        .map((file) => join(gitDir, file)),
    ];
    for (const path of leftovers) if ((ages.of(path) ?? 0) > ABANDONED_MS) disk.discard(path);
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

/** The path of a file that shows Git to be at work on the packs. */
export function signOfGit(disk: Disk, gitDir: string, ages = new FileAges(disk, gitDir)): string | undefined {
  const sign = SIGNS_OF_GIT.find((file) => {
    const path = join(gitDir, file);
    if ((ages.of(path) ?? Infinity) >= ABANDONED_MS) return false;
    if (file !== GC_PID) return true;
    const [, pid, host] = /^(\d+) (\S+)/.exec(disk.read(path)?.toString() ?? "") ?? [];
    return host !== hostname() || processExists(Number(pid)) !== false;
  });
  return sign && join(gitDir, sign);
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
  updatePackList(disk, dir);
}

/** Where Git keeps a list of the packs, for clients of its dumb HTTP protocol, that must not name the ones that went. */
function updatePackList(disk: Disk, dir: string): void {
  const path = join(dirname(dir), "info/packs");
  if (!disk.info(path)) return;
  const packs = disk.list(dir).filter((file) => file.endsWith(".pack"));
  disk.jot(path, `${packs.map((file) => `P ${file}\n`).join("")}\n`);
}
