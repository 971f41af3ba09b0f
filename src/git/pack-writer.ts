import { createHash } from "node:crypto";
import { dirname, join } from "node:path";
import { type Disk, type File, temporaryPath } from "./disk.js";
import { PackEncoder } from "./pack-encoder.js";
import { CHECKSUM_BYTES, packHeader } from "./pack-entry.js";
import { encodeIndex } from "./pack-index.js";

const WRITE_BYTES = 256 * 1024;

/**
 * Writes a pack of `count` objects into `dir`, durably, and returns its path without the extension.
 * Readers find packs by their index, so that is put in place last: a pack is there whole or not at all.
 */
export async function writePack(
  disk: Disk,
  dir: string,
  count: number,
  fill: (encoder: PackEncoder) => void | Promise<void>,
): Promise<string> {
  if (disk.info(dirname(dir))) await disk.makeDirectory(dir);
  const unfinished: File[] = [];
  const start = (): File => {
    const file = disk.create(temporaryPath(dir));
    unfinished.push(file);
    return file;
  };
  try {
    const [pack, index] = [start(), start()];
    const waiting: Buffer[] = [];
    let waitingBytes = 0;
    const drain = (): void => {
      pack.append(Buffer.concat(waiting.splice(0)));
      waitingBytes = 0;
    };
    const hash = createHash("sha1");
    const output = (bytes: Buffer): void => {
      hash.update(bytes);
      waiting.push(bytes);
      waitingBytes += bytes.length;
      if (waitingBytes >= WRITE_BYTES) drain();
    };
    output(packHeader(count));
    const encoder = new PackEncoder(output);
    await fill(encoder);
    const { entries } = encoder;
    if (entries.length !== count) throw new Error(`A pack of ${count} objects was given ${entries.length}.`);
    const checksum = hash.digest();
    waiting.push(checksum);
    drain();
    index.append(encodeIndex(entries, checksum));

    // Both flushes must be over before either file is closed, also when one fails.
    for (const result of await Promise.allSettled([pack.flush(), index.flush()])) {
      if (result.status === "rejected") throw result.reason;
    }
    const path = join(dir, `pack-${checksum.toString("hex")}`);
    pack.close();
    index.close();
    disk.rename(pack.path, `${path}.pack`);
    disk.rename(index.path, `${path}.idx`);
    unfinished.length = 0;
    await disk.flushDirectory(dir);
    return path;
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
  await fill(new PackEncoder((bytes) => parts.push(bytes)));
  const body = Buffer.concat([packHeader(parts.length), ...parts, Buffer.alloc(CHECKSUM_BYTES)]);
  const end = body.length - CHECKSUM_BYTES;
  createHash("sha1").update(body.subarray(0, end)).digest().copy(body, end);
  return body;
}
