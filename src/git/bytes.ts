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
