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

/** Collects bytes in a buffer that grows. */
export class ByteWriter {
  length = 0;
  #buffer: Buffer = Buffer.allocUnsafe(1024);

  byte(value: number): void {
    this.#reserve(1)[this.length++] = value;
  }

  replace(position: number, value: number): void {
    this.#buffer[position] = value;
  }

  bytes(source: Uint8Array, from = 0, to = source.length): void {
    const buffer = this.#reserve(to - from);
    // For a few bytes, a loop beats making a view.
    if (to - from <= 64) for (let i = from, at = this.length; i < to; ) buffer[at++] = source[i++] as number;
    else buffer.set(to - from === source.length ? source : source.subarray(from, to), this.length);
    this.length += to - from;
  }

  /** Seven bits a byte, lowest first. */
  varint(value: number): void {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.byte((rest % 128) | 128);
    this.byte(rest);
  }

  /** What was written from `start` on. It shares the writer's memory. */
  view(start = 0): Buffer {
    return this.#buffer.subarray(start, this.length);
  }

  #reserve(count: number): Buffer {
    if (this.length + count > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(4 * this.#buffer.length, this.length + count + 1024));
      larger.set(this.view());
      this.#buffer = larger;
    }
    return this.#buffer;
  }
}

/** Node's own pool serves only up to 4 KiB, and above that an allocation costs more than hashing the chunk does. */
const POOL_BYTES = 64 * 1024;
let pool = Buffer.alloc(0);
let pooled = 0;

/** For bytes that do not live long, since they keep their neighbours in memory. */
export function utf8(text: string): Buffer {
  const length = Buffer.byteLength(text);
  if (length > POOL_BYTES / 2) return Buffer.from(text);
  if (pooled + length > pool.length) {
    pool = Buffer.allocUnsafeSlow(POOL_BYTES);
    pooled = 0;
  }
  const start = pooled;
  pooled += pool.write(text, start);
  return pool.subarray(start, pooled);
}
