import { deflateSync, inflateSync } from "node:zlib";
import { Malformed } from "./bytes.js";

/*
 * A call into zlib costs more than all else that a small commit does. Most objects of one are deltas of a few
 * bytes, which would not shrink, so those are written and read here as zlib's "stored" block.
 */

const MAX_STORED_BYTES = 160;
/** zlib's header, and the mark of a last block that is stored. Its length follows twice, once inverted. */
const STORED = Buffer.from([0x78, 0x01, 0x01]);
const HEAD_BYTES = STORED.length + 4;

export function deflate(data: Buffer): Buffer {
  if (data.length > 8192) return deflateSync(data);
  // zlib's default buffers take longer to set up than a small object takes to compress.
  if (data.length > MAX_STORED_BYTES)
    return deflateSync(data, { windowBits: 13, memLevel: 5, chunkSize: data.length + 64 });
  const stream = Buffer.allocUnsafe(HEAD_BYTES + data.length + 4);
  STORED.copy(stream);
  stream.writeUInt16LE(data.length, 3);
  stream.writeUInt16LE(data.length ^ 0xffff, 5);
  data.copy(stream, HEAD_BYTES);
  stream.writeUInt32BE(adler32(data), HEAD_BYTES + data.length);
  return stream;
}

export interface Inflated {
  readonly data: Buffer;
  /** The length of the stream. */
  readonly used: number;
}

/** Inflates the zlib stream that `data` starts with, to at most `limit` bytes. `undefined` if it is cut short. */
export function inflate(data: Buffer, limit: number): Inflated | undefined {
  const stored = readStored(data, limit);
  if (stored) return stored;
  try {
    // The result is a slice of zlib's output chunk, so a fitting chunk keeps cached objects from pinning more.
    const chunkSize = Math.min(Math.max(limit + 1, 64), 16384);
    const result: unknown = inflateSync(data, { maxOutputLength: Math.max(limit, 1), chunkSize, info: true });
    const { buffer, engine } = result as { buffer: Buffer; engine: { bytesWritten: number } };
    return { data: buffer, used: engine.bytesWritten };
  } catch (cause) {
    if ((cause as { code?: unknown }).code === "Z_BUF_ERROR") return undefined;
    throw new Malformed("it does not inflate to its stated size", { cause });
  }
}

/** Anything but a sound, short stored block is left to zlib, which also says what is wrong with it. */
function readStored(data: Buffer, limit: number): Inflated | undefined {
  if (data.length < HEAD_BYTES || STORED.some((byte, i) => data[i] !== byte)) return undefined;
  const length = data.readUInt16LE(3);
  const used = HEAD_BYTES + length + 4;
  const fits = length <= Math.min(limit, MAX_STORED_BYTES) && used <= data.length;
  if (!fits || data.readUInt16LE(5) !== (length ^ 0xffff)) return undefined;
  const content = Buffer.from(data.subarray(HEAD_BYTES, used - 4));
  return data.readUInt32BE(used - 4) === adler32(content) ? { data: content, used } : undefined;
}

/** For input so short that the sums cannot overflow. */
function adler32(data: Buffer): number {
  let [low, high] = [1, 0];
  for (const byte of data) {
    low += byte;
    high += low;
  }
  return (high % 65521) * 65536 + (low % 65521);
}
