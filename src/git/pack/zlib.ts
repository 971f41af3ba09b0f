import { deflateSync, inflateSync } from "node:zlib";
import { type ByteWriter, Malformed } from "../bytes.js";

/*
 * A call into zlib costs more than all else that a small commit does. So what would shrink little, or not for long,
 * is written and read here as zlib's "stored" block.
 */

/** How hard to compress: objects up to `stored` bytes not at all, and larger ones at zlib's `level`. */
export interface Compression {
  readonly stored: number;
  readonly level: number;
}

const MAX_STORED_BYTES = 0xffff;
/** zlib's header, and the mark of a last block that is stored. Its length follows twice, once inverted. */
const STORED = Buffer.from([0x78, 0x01, 0x01]);
const HEAD_BYTES = STORED.length + 4;

export function writeDeflated(out: ByteWriter, data: Buffer, { stored, level }: Compression): void {
  const { length } = data;
  if (length > Math.min(stored, MAX_STORED_BYTES)) {
    // zlib's default buffers take longer to set up than a small object takes to compress.
    const buffers = length > 8192 ? {} : { windowBits: 13, memLevel: 5, chunkSize: length + 64 };
    out.bytes(deflateSync(data, { level, ...buffers }));
    return;
  }
  out.bytes(STORED);
  for (let shift = 0; shift < 32; shift += 8) out.byte((length | (~length << 16)) >>> shift);
  out.bytes(data);
  const checksum = adler32(data);
  for (let shift = 24; shift >= 0; shift -= 8) out.byte(checksum >>> shift);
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

/** Anything but a sound stored block is left to zlib, which also says what is wrong with it. */
function readStored(data: Buffer, limit: number): Inflated | undefined {
  if (data.length < HEAD_BYTES || STORED.some((byte, i) => data[i] !== byte)) return undefined;
  const length = data.readUInt16LE(3);
  const used = HEAD_BYTES + length + 4;
  if (length > limit || used > data.length || data.readUInt16LE(5) !== (length ^ 0xffff)) return undefined;
  const content = Buffer.from(data.subarray(HEAD_BYTES, used - 4));
  return data.readUInt32BE(used - 4) === adler32(content) ? { data: content, used } : undefined;
}

function adler32(data: Buffer): number {
  let low = 1;
  let high = 0;
  for (let at = 0; at < data.length; ) {
    // So many bytes keep the sums within 31 bits.
    for (const end = Math.min(at + 2048, data.length); at < end; at++) {
      low += data[at] as number;
      high += low;
    }
    low %= 65521;
    high %= 65521;
  }
  return high * 65536 + low;
}
