import { inflateSync } from "node:zlib";

/** Bytes that do not follow their format. The caller knows whose they are, and reports them as damage. */
export class Malformed extends Error {}

/** Reads a buffer from front to back, and never past its end. */
export class ByteReader {
  position = 0;

  constructor(readonly data: Buffer) {}

  get done(): boolean {
    return this.position >= this.data.length;
  }

  byte(): number {
    const byte = this.data[this.position++];
    if (byte === undefined) throw new Malformed("it ends too early");
    return byte;
  }

  bytes(length: number): Buffer {
    if (this.position + length > this.data.length) throw new Malformed("it ends too early");
    this.position += length;
    return this.data.subarray(this.position - length, this.position);
  }

  /** Seven bits a byte, lowest first. */
  varint(): number {
    let value = 0;
    for (let scale = 1; scale <= 2 ** 42; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new Malformed("a length is too large");
  }
}

export function varint(value: number): number[] {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push((rest % 128) | 128);
  return [...bytes, rest];
}

/**
 * Inflates the zlib stream that `data` starts with, to at most `limit` bytes, and tells how much of `data` it took.
 * `undefined` if the stream is cut short.
 */
export function inflate(data: Buffer, limit: number): { data: Buffer; used: number } | undefined {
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
