import { createHash } from "node:crypto";
import { Malformed } from "../bytes.js";
import { type Content, type GitObject, hashOf, type ObjectId } from "../object.js";
import { type ObjectSource, Overlay } from "../object-source.js";
import { CHECKSUM_BYTES, PACK_HEADER_BYTES } from "./entry.js";
import { asDamage, ENTRY_OVERHEAD, Quota } from "./quota.js";
import { type PackBytes, readEntry, unpack, unpackCache } from "./unpack.js";

/** A pack is held in memory, as it was sent, until all of it is checked. */
export const MAX_PACK_BYTES = 512 * 1024 * 1024;
/** The default for how much a pack's objects may take once unpacked. */
export const MAX_INFLATED_BYTES = 4 * 1024 * 1024 * 1024;

const CACHE_BYTES = 32 * 1024 * 1024;

/** Is called during long work, and may return a promise to pause it, or throw to end it. */
export type Tick = (done: number, total: number) => Promise<void> | undefined;

/**
 * Indexes a pack from elsewhere, and gives its objects on top of `local`, whose objects its deltas may build on.
 * A delta whose base is nowhere is left out: whatever needs it will find it missing.
 */
export async function receivePack(
  bytes: Buffer,
  local: ObjectSource,
  limit: number,
  tick: Tick,
): Promise<ObjectSource> {
  const offsets = new Map<ObjectId, number>();
  const end = bytes.length - CHECKSUM_BYTES;
  const quota = new Quota("pack", limit);
  const pack: PackBytes = {
    name: "",
    cache: unpackCache(CACHE_BYTES),
    raw: (offset, length) => bytes.subarray(offset, Math.min(offset + length, end)),
    base: (id) => offsets.get(id) ?? (local.has(id) ? local.get(id) : undefined),
    charge: (bytes) => quota.charge(bytes),
  };

  /** Deltas that wait for their base, by its offset or id. */
  const waiting = new Map<number | ObjectId, number[]>();
  const resolved = new Set<number>();
  const ready: number[] = [];
  const found = (offset: number, content: Content): void => {
    const id = hashOf(content);
    quota.count(content.data.length);
    if (!offsets.has(id)) offsets.set(id, offset);
    resolved.add(offset);
    for (const key of [offset, id]) {
      for (const delta of waiting.get(key) ?? []) ready.push(delta);
      waiting.delete(key);
    }
  };

  try {
    const total = checkFrame(bytes);
    let offset = PACK_HEADER_BYTES;
    for (let i = 0; i < total; i++) {
      const entry = readEntry(pack, offset);
      const { header, data } = entry;
      quota.count(ENTRY_OVERHEAD);
      if (header.kind === "offset-delta" || header.kind === "id-delta") {
        quota.count(data.length);
        const base = header.kind === "id-delta" ? header.base : offset - header.distance;
        const isThere = typeof base === "number" ? resolved.has(base) : offsets.has(base) || local.has(base);
        if (isThere) ready.push(offset);
        else if (!waiting.get(base)?.push(offset)) waiting.set(base, [offset]);
      } else found(offset, { kind: header.kind, data });
      for (let next = ready.pop(); next !== undefined; next = ready.pop()) {
        found(next, unpack(pack, next));
        await tick(i, total);
      }
      offset = entry.end;
      await tick(i + 1, total);
    }
    if (offset !== end) throw new Malformed("it goes on after its last object");
  } catch (error) {
    throw asDamage("pack", error);
  }

  const get = (id: ObjectId): GitObject | undefined => {
    const offset = offsets.get(id);
    try {
      return offset === undefined ? undefined : { id, ...unpack(pack, offset) };
    } catch (error) {
      throw asDamage("pack", error);
    }
  };
  return new Overlay({ get, has: (id) => offsets.has(id) }, local);
}

/** Returns the number of objects. */
function checkFrame(bytes: Buffer): number {
  if (
    bytes.length < PACK_HEADER_BYTES + CHECKSUM_BYTES ||
    bytes.toString("latin1", 0, 8) !== "PACK\0\0\0\x02"
  ) {
    throw new Malformed("it has no header");
  }
  const checksum = createHash("sha1").update(bytes.subarray(0, -CHECKSUM_BYTES)).digest();
  if (!checksum.equals(bytes.subarray(-CHECKSUM_BYTES)))
    throw new Malformed("it is cut short or fails its checksum");
  return bytes.readUInt32BE(8);
}
