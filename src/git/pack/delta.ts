import { ByteReader, type ByteWriter, Malformed } from "../bytes.js";
import { MAX_OBJECT_BYTES } from "../object.js";

/** The shortest stretch worth looking for in the base. A copy instruction takes up to 7 bytes. */
const BLOCK = 16;
/** A changed id or number is shorter than this, and what follows it has not moved. So no index is built for it. */
const SHORT_CHANGE = 48;
const MAX_COPY = 0x10000;
const MAX_INSERT = 127;

/** Rebuilds an object from its base and a delta in Git's format. */
export function applyDelta(base: Buffer, delta: Buffer): Buffer {
  const reader = new ByteReader(delta);
  if (reader.varint() !== base.length) throw new Malformed("its delta is for another base");
  const size = reader.varint();
  if (size > MAX_OBJECT_BYTES) throw new Malformed("it is larger than the limit");
  const result = Buffer.allocUnsafe(size);
  let at = 0;
  while (!reader.done) {
    const piece = readInstruction(reader, base);
    if (at + piece.length > size) throw new Malformed("its delta is too long");
    at += piece.copy(result, at);
  }
  if (at !== size) throw new Malformed("its delta is too short");
  return result;
}

function readInstruction(reader: ByteReader, base: Buffer): Buffer {
  const op = reader.byte();
  if (op === 0) throw new Malformed("its delta has an unknown instruction");
  if (op < 128) return reader.bytes(op);
  const field = (firstBit: number, width: number): number => {
    let value = 0;
    for (let i = 0; i < width; i++) if (op & (1 << (firstBit + i))) value += reader.byte() * 256 ** i;
    return value;
  };
  const from = field(0, 4);
  const length = field(4, 3) || MAX_COPY;
  if (from + length > base.length) throw new Malformed("its delta reaches outside the base");
  return base.subarray(from, from + length);
}

/** Writes a delta that turns `base` into `target`. */
export function writeDelta(out: ByteWriter, base: Buffer, target: Buffer): void {
  out.varint(base.length);
  out.varint(target.length);
  const old = new DataView(base.buffer, base.byteOffset, base.length);
  const next = new DataView(target.buffer, target.byteOffset, target.length);

  // Most changes are one small stretch, and then the common ends are all there is to find.
  const start = commonAfter(old, 0, next, 0, target.length);
  const tail = commonBefore(
    old,
    base.length,
    next,
    target.length,
    Math.min(base.length, target.length) - start,
  );
  const baseEnd = base.length - tail;
  const end = target.length - tail;

  writeCopy(out, 0, start);
  let written = start;
  let blocks: Map<number, number> | undefined;
  for (let at = start, shift = 0; at + BLOCK <= end; ) {
    let from = at + shift;
    let length = commonAfter(old, from, next, at, end - at);
    if (length < BLOCK && blocks) {
      from = blocks.get(blockHash(next, at)) ?? base.length;
      length = commonAfter(old, from, next, at, end - at);
    }
    if (length >= BLOCK) {
      const back = commonBefore(old, from, next, at, at - written);
      writeInsert(out, target, written, at - back);
      writeCopy(out, from - back, from + length);
      shift = from - at;
      at += length;
      written = at;
    } else if (++at - written > SHORT_CHANGE && !blocks) {
      blocks = new Map();
      for (let i = start; i + BLOCK <= baseEnd; i += BLOCK) blocks.set(blockHash(old, i), i);
      if (blocks.size === 0) break;
      at = written;
    }
  }
  writeInsert(out, target, written, end);
  writeCopy(out, baseEnd, base.length);
}

/** How many bytes are equal from `i` in `a` and `j` in `b` on, up to `most`. */
function commonAfter(a: DataView, i: number, b: DataView, j: number, most: number): number {
  const limit = Math.min(most, a.byteLength - i);
  let n = 0;
  while (n + 4 <= limit && a.getInt32(i + n, true) === b.getInt32(j + n, true)) n += 4;
  while (n < limit && a.getUint8(i + n) === b.getUint8(j + n)) n++;
  return n;
}

function commonBefore(a: DataView, i: number, b: DataView, j: number, most: number): number {
  const limit = Math.min(most, i);
  let n = 0;
  while (n + 4 <= limit && a.getInt32(i - n - 4, true) === b.getInt32(j - n - 4, true)) n += 4;
  while (n < limit && a.getUint8(i - n - 1) === b.getUint8(j - n - 1)) n++;
  return n;
}

function blockHash(data: DataView, at: number): number {
  let hash = 0;
  for (let i = 0; i < BLOCK; i += 4)
    hash = Math.imul(hash ^ data.getInt32(at + i, true), 0x9e3779b1) ^ (hash >>> 15);
  return hash >> 2;
}

function writeInsert(out: ByteWriter, data: Buffer, from: number, to: number): void {
  for (let at = from; at < to; at += MAX_INSERT) {
    const length = Math.min(MAX_INSERT, to - at);
    out.byte(length);
    out.bytes(data, at, at + length);
  }
}

/** An instruction has four bytes of offset and two of length, and flags those that are not zero. */
function writeCopy(out: ByteWriter, from: number, to: number): void {
  for (let at = from; at < to; at += MAX_COPY) {
    const length = Math.min(MAX_COPY, to - at);
    const op = out.length;
    let flags = 128;
    out.byte(flags);
    for (let i = 0; i < 6; i++) {
      const field = (i < 4 ? at >>> (8 * i) : length >>> (8 * i - 32)) & 255;
      if (field === 0) continue;
      flags |= 1 << i;
      out.byte(field);
    }
    out.replace(op, flags);
  }
}
