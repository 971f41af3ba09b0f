import { setImmediate } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { Malformed } from "../bytes.js";
import type { Disk } from "../fs/disk.js";
import { hashOf, type ObjectId } from "../object.js";
import { EFFORT, type PackEncoder } from "../pack/encoder.js";
import { CHECKSUM_BYTES, parseEntry } from "../pack/entry.js";
import type { Keep } from "../pack/keep.js";
import type { Pack } from "../pack/pack-file.js";
import type { ListedEntry } from "../pack/pack-index.js";
import { unpack } from "../pack/unpack.js";
import { writePack } from "../pack/writer.js";
import { replacePacks } from "./replace-packs.js";

/** Fewer packs than this are not worth the flushes of combining them. */
const MIN_PACKS = 16;
/** Larger packs stay as they are, which bounds the time and memory of one consolidation. */
const MAX_PACK_BYTES = 64 * 1024 * 1024;
/** A pack this small holds about one commit, so its objects had nothing to be deltas of. */
export const FRESH_PACK_OBJECTS = 32;
/** The event loop gets a turn after this many entries. */
export const ENTRIES_PER_SLICE = 1024;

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
  await replacePacks(disk, objectsDir, async ({ reader, free, hold }) => {
    const old = packsToCombine(free);
    if (old.length === 0) return undefined;
    hold(await combine(disk, reader.packDir, old));
    return { old };
  });
}

function combine(disk: Disk, dir: string, packs: readonly Pack[]): Promise<Keep> {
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
  entries: readonly ListedEntry[],
  encoder: PackEncoder,
  offsets: Map<ObjectId, number>,
): Promise<void> {
  const idAt = new Map<number, ObjectId>();
  for (const [i, { id, offset, crc }] of entries.entries()) {
    if ((i + 1) % ENTRIES_PER_SLICE === 0) await setImmediate();
    idAt.set(offset, id);
    if (offsets.has(id)) continue;
    offsets.set(id, encoder.size);
    if (crc === undefined) {
      const content = unpack(pack, offset);
      if (hashOf(content) !== id) throw new Malformed(`the content of object ${id} does not match its id`);
      encoder.add({ id, ...content });
      continue;
    }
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
