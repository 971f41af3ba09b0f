import { ByteReader, Malformed, varint } from "./bytes.js";
import { MAX_OBJECT_BYTES } from "./object.js";

/** The shortest stretch worth looking for in the base. A copy instruction takes up to 7 bytes. */
const BLOCK = 16;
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

/** A delta that turns `base` into `target`. */
export function makeDelta(base: Buffer, target: Buffer): Buffer {
  const parts: Uint8Array[] = [Uint8Array.from([...varint(base.length), ...varint(target.length)])];
  const copy = (from: number, to: number): void => {
    for (let at = from; at < to; at += MAX_COPY) parts.push(copyInstruction(at, Math.min(MAX_COPY, to - at)));
  };
  const insert = (from: number, to: number): void => {
    for (let at = from; at < to; at += MAX_INSERT) {
      const piece = target.subarray(at, Math.min(at + MAX_INSERT, to));
      parts.push(Uint8Array.of(piece.length), piece);
    }
  };

  // Most changes are one small stretch, and then the common ends are all there is to find.
  const shorter = Math.min(base.length, target.length);
  let start = 0;
  while (start < shorter && base[start] === target[start]) start++;
  let tail = 0;
  while (tail < shorter - start && base[base.length - 1 - tail] === target[target.length - 1 - tail]) tail++;
  const [baseEnd, end] = [base.length - tail, target.length - tail];

  const blocks = new Map<number, number>();
  for (let at = start; at + BLOCK <= baseEnd; at += BLOCK) blocks.set(blockHash(base, at), at);

  copy(0, start);
  let written = start;
  for (let at = start; blocks.size > 0 && at + BLOCK <= end; ) {
    const from = blocks.get(blockHash(target, at)) ?? base.length;
    let length = 0;
    while (at + length < end && base[from + length] === target[at + length]) length++;
    if (length < BLOCK) {
      at++;
      continue;
    }
    let back = 0;
    while (at - back > written && base[from - back - 1] === target[at - back - 1]) back++;
    insert(written, at - back);
    copy(from - back, from + length);
    at += length;
    written = at;
  }
  insert(written, end);
  copy(baseEnd, base.length);
  return Buffer.concat(parts);
}

function blockHash(data: Buffer, at: number): number {
  let hash = 0;
  for (let i = 0; i < BLOCK; i += 4)
    hash = Math.imul(hash ^ data.readInt32LE(at + i), 0x9e3779b1) ^ (hash >>> 15);
  return hash >> 2;
}

function copyInstruction(from: number, length: number): Uint8Array {
  const fields = [from, from >>> 8, from >>> 16, from >>> 24, length, length >>> 8].map((n) => n & 255);
  const op = fields.reduce((bits, byte, i) => (byte ? bits | (1 << i) : bits), 128);
  return Uint8Array.of(op, ...fields.filter((byte) => byte));
}
