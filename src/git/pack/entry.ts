import { ByteReader, type ByteWriter, Malformed } from "../bytes.js";
import type { ObjectId, ObjectKind } from "../object.js";

/** What precedes the deflated bytes of an entry in a pack. `size` counts them inflated. */
export type EntryHeader =
  | { readonly kind: ObjectKind; readonly size: number }
  | { readonly kind: "offset-delta"; readonly size: number; readonly distance: number }
  | { readonly kind: "id-delta"; readonly size: number; readonly base: ObjectId };

export const PACK_HEADER_BYTES = 12;
export const CHECKSUM_BYTES = 20;
export const MAX_ENTRY_HEADER_BYTES = 32;

/** By their code in the pack format. */
const KINDS = [undefined, "commit", "tree", "blob", "tag", undefined, "offset-delta", "id-delta"] as const;

export function packHeader(count: number): Buffer {
  const header = Buffer.from("PACK\0\0\0\x02\0\0\0\0", "latin1");
  header.writeUInt32BE(count, 8);
  return header;
}

/** The header that `data` starts with, and the bytes after it. */
export function parseEntry(data: Buffer): { header: EntryHeader; body: Buffer } {
  const reader = new ByteReader(data);
  const first = reader.byte();
  const kind = KINDS[(first >> 4) & 7];
  const size = (first & 15) + (first & 128 ? reader.varint() * 16 : 0);
  let header: EntryHeader;
  if (kind === undefined) throw new Malformed("its kind is unknown");
  if (kind === "id-delta") header = { kind, size, base: reader.bytes(20).toString("hex") };
  else if (kind === "offset-delta") header = { kind, size, distance: readDistance(reader) };
  else header = { kind, size };
  return { header, body: data.subarray(reader.position) };
}

export function writeEntryHeader(out: ByteWriter, header: EntryHeader): void {
  const { kind, size } = header;
  out.byte((size < 16 ? 0 : 128) | (KINDS.indexOf(kind) << 4) | (size % 16));
  if (size >= 16) out.varint(Math.floor(size / 16));
  if (kind === "id-delta") out.bytes(Buffer.from(header.base, "hex"));
  if (kind === "offset-delta") writeDistance(out, header.distance);
}

/** Seven bits a byte, highest first, with 1 added at each step so that no number has two spellings. */
function readDistance(reader: ByteReader): number {
  let byte = reader.byte();
  let distance = byte & 127;
  while (byte & 128) {
    byte = reader.byte();
    distance = (distance + 1) * 128 + (byte & 127);
  }
  return distance;
}

function writeDistance(out: ByteWriter, distance: number, more = 0): void {
  if (distance >= 128) writeDistance(out, Math.floor(distance / 128) - 1, 128);
  out.byte((distance % 128) | more);
}
