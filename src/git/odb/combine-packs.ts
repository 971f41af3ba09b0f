import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { damaged, quote } from "../../errors.js";
import { Malformed } from "../bytes.js";
import { type Disk, TEMPORARY } from "../fs/disk.js";
import type { ObjectId } from "../object.js";
import { EFFORT, type PackEncoder } from "../pack/encoder.js";
import { CHECKSUM_BYTES, parseEntry } from "../pack/entry.js";
import { type Pack, PackGone } from "../pack/pack-file.js";
import type { IndexEntry } from "../pack/pack-index.js";
import { unpack } from "../pack/unpack.js";
import { writePack } from "../pack/writer.js";
import { ObjectReader } from "./object-reader.js";

/** Fewer packs than this are not worth the flushes of combining them. */
const MIN_PACKS = 16;
/** Larger packs stay as they are, which bounds the time and memory of one consolidation. */
const MAX_PACK_BYTES = 64 * 1024 * 1024;
/** A pack this small holds about one commit, so its objects had nothing to be deltas of. */
export const FRESH_PACK_OBJECTS = 32;
/** The event loop gets a turn after this many entries. */
export const ENTRIES_PER_SLICE = 1024;
/** A file that nobody has written to for this long belongs to a dead process. */
const ABANDONED_MS = 60 * 60 * 1000;

/**
 * The packs to combine so that each one left is at least twice the size of all smaller ones together.
 * A byte is then copied, and the packs number, about the logarithm of the store's size. `packs` is sorted.
 */
export function packsToCombine<P extends { readonly size: number }>(packs: readonly P[]): P[] {
  let count = 0;
  let smaller = 0;
  packs.forEach(({ size }, i) => {
    if (size < 2 * smaller && size < MAX_PACK_BYTES) count = i + 1;
    smaller += size;
  });
  return count < MIN_PACKS ? [] : packs.slice(0, count);
}

/** Combines small packs. One process at a time may run it. */
export async function combinePacks(disk: Disk, objectsDir: string): Promise<void> {
  await replacePacks(disk, objectsDir, async (reader, free) => {
    const old = packsToCombine(free);
    return old.length === 0 ? undefined : { old, path: await combine(disk, reader.packDir, old) };
  });
}

/** A durable pack that holds every object of some others. */
export interface Replacement {
  readonly old: readonly Pack[];
  readonly path: string;
}

/**
 * Removes the packs that `rewrite` has made a replacement for, so that no object is ever missing.
 * It gives way to another process that is at the same work, and then returns false.
 */
export async function replacePacks(
  disk: Disk,
  objectsDir: string,
  rewrite: (reader: ObjectReader, free: readonly Pack[]) => Promise<Replacement | undefined>,
): Promise<boolean> {
  if (isCollecting(disk, objectsDir)) return false;
  const reader = new ObjectReader(disk, objectsDir);
  const dir = reader.packDir;
  reader.refresh();
  const files = new Set(disk.list(dir).map((name) => join(dir, name)));
  // These marks are stock Git's: such packs are not ours to replace.
  const isFree = ({ path }: Pack): boolean =>
    !["keep", "promisor", "mtimes", "bitmap"].some((mark) => files.has(`${path}.${mark}`));

  let replacement: Replacement | undefined;
  try {
    replacement = await rewrite(reader, reader.packs.filter(isFree));
  } catch (error) {
    if (error instanceof PackGone) return false;
    throw error instanceof Malformed
      ? damaged(`a pack in ${quote(dir)} is unreadable, since ${error.message}`)
      : error;
  } finally {
    reader.release();
  }

  if (isCollecting(disk, objectsDir)) return false;
  for (const file of files) {
    if (file.startsWith(join(dir, TEMPORARY)) && (disk.info(file)?.age ?? 0) > ABANDONED_MS)
      disk.discard(file);
    // Git's index over several packs would name the ones that go.
    if (replacement && file.startsWith(join(dir, "multi-pack-index")) && !disk.info(file)?.isDirectory)
      disk.remove(file);
  }
  for (const { path } of replacement?.old ?? []) {
    if (path === replacement?.path) continue;
    for (const file of [`${path}.idx`, `${path}.pack`, `${path}.rev`]) if (files.has(file)) disk.remove(file);
  }
  return true;
}

/** `git gc` gives up if a pack goes while it runs. */
function isCollecting(disk: Disk, objectsDir: string): boolean {
  return (disk.info(join(objectsDir, "..", "gc.pid"))?.age ?? Infinity) < ABANDONED_MS;
}

function combine(disk: Disk, dir: string, packs: readonly Pack[]): Promise<string> {
  const sources = packs.map((pack) => {
    pack.index.verify();
    return { pack, entries: pack.index.entries() };
  });
  const ids = new Set(sources.flatMap(({ entries }) => entries.map(({ id }) => id)));
  return writePack(
    disk,
    dir,
    ids.size,
    async (encoder) => {
      const offsets = new Map<ObjectId, number>();
      for (const { pack, entries } of sources) {
        await copyPack(pack, entries, encoder, offsets);
        pack.close();
      }
    },
    EFFORT.quick,
  );
}

/** `offsets` has the objects that are in the new pack. */
async function copyPack(
  pack: Pack,
  entries: readonly IndexEntry[],
  encoder: PackEncoder,
  offsets: Map<ObjectId, number>,
): Promise<void> {
  const idAt = new Map<number, ObjectId>();
  for (const [i, { id, offset, crc }] of entries.entries()) {
    if ((i + 1) % ENTRIES_PER_SLICE === 0) await setImmediate();
    idAt.set(offset, id);
    if (offsets.has(id)) continue;
    offsets.set(id, encoder.size);
    const bytes = pack.raw(offset, (entries[i + 1]?.offset ?? pack.size - CHECKSUM_BYTES) - offset);
    if (crc32(bytes) !== crc) throw new Malformed(`object ${id} fails its checksum`);
    const { header, body } = parseEntry(bytes);
    if (entries.length <= FRESH_PACK_OBJECTS) {
      encoder.add({ id, ...unpack(pack, offset) });
    } else if (header.kind === "offset-delta") {
      const base = offsets.get(idAt.get(offset - header.distance) ?? "");
      if (base === undefined) throw new Malformed(`the base of object ${id} is missing`);
      encoder.addDeflated(id, { ...header, distance: encoder.size - base }, body);
    } else {
      encoder.addDeflated(id, header, body);
    }
  }
}
