import { createHash, hash as hashOnce, randomUUID } from "node:crypto";
import { dirname, join } from "node:path";
import { type Disk, type File, TEMPORARY, uniqueName } from "../fs/disk.js";
import { EFFORT, PackEncoder } from "./encoder.js";
import { CHECKSUM_BYTES, packHeader } from "./entry.js";
import { Keep } from "./keep.js";
import { encodeIndex } from "./pack-index.js";
import type { Compression } from "./zlib.js";

/** Starts the name of a pack that is being written. `git prune` removes those that start as Git's own do, however new. */
export const UNFINISHED = `mrdt-${TEMPORARY}`;

/**
 * Writes a pack of `count` objects into `dir`, durably. No repack removes it until the caller releases what is returned.
 * Readers find packs by their index, so that is put in place last: a pack is there whole or not at all.
 */
export async function writePack(
  disk: Disk,
  dir: string,
  count: number,
  fill: (encoder: PackEncoder) => void | Promise<void>,
  effort: Compression = EFFORT.thorough,
): Promise<Keep> {
  if (disk.info(dirname(dir))) await disk.makeDirectory(dir);
  let keep: Keep | undefined;
  const unfinished: File[] = [];
  const start = (): File => {
    const file = disk.create(join(dir, UNFINISHED + uniqueName()));
    unfinished.push(file);
    return file;
  };
  try {
    const [pack, index] = [start(), start()];
    const hash = createHash("sha1");
    const output = (bytes: Buffer): void => {
      hash.update(bytes);
      pack.append(bytes);
    };
    output(packHeader(count));
    const encoder = new PackEncoder(output, effort);
    await fill(encoder);
    const entries = encoder.flush();
    if (entries.length !== count) throw new Error(`A pack of ${count} objects was given ${entries.length}.`);
    const checksum = hash.digest();
    pack.append(checksum);
    index.append(encodeIndex(entries, checksum));

    // Both flushes must be over before either file is closed, also when one fails.
    for (const result of await Promise.allSettled([pack.flush(), index.flush()])) {
      if (result.status === "rejected") throw result.reason;
    }
    // A repack removes packs by name, so no name may come twice, as the checksum would for the same objects.
    const path = join(dir, `pack-${hashOnce("sha1", checksum.toString("hex") + randomUUID())}`);
    keep = new Keep(disk, path);
    pack.close();
    index.close();
    disk.rename(pack.path, `${path}.pack`);
    disk.rename(index.path, `${path}.idx`);
    unfinished.length = 0;
    await disk.flushDirectory(dir);
    return keep;
  } catch (error) {
    keep?.release();
    throw error;
  } finally {
    for (const file of unfinished) {
      file.close();
      disk.discard(file.path);
    }
  }
}

/** Makes a pack in memory, to be sent. */
export async function makePack(fill: (encoder: PackEncoder) => void | Promise<void>): Promise<Buffer> {
  const parts: Buffer[] = [];
  const encoder = new PackEncoder((bytes) => parts.push(Buffer.from(bytes)), EFFORT.thorough);
  await fill(encoder);
  const count = encoder.flush().length;
  const body = Buffer.concat([packHeader(count), ...parts, Buffer.alloc(CHECKSUM_BYTES)]);
  const end = body.length - CHECKSUM_BYTES;
  createHash("sha1").update(body.subarray(0, end)).digest().copy(body, end);
  return body;
}
