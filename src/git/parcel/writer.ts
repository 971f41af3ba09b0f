import { ByteWriter } from "../bytes.js";
import type { ObjectId, ObjectKind } from "../object.js";
import { EFFORT } from "../pack/encoder.js";
import { writeDeflated } from "../pack/zlib.js";
import { BLOCK_BYTES, TAG } from "./format.js";

/** The id of `record` belongs `gap` bytes after the end of the link before. */
export type IdPatch = readonly [gap: number, record: number];

/** Lays out the records of a parcel. Each method that adds one returns its number. */
export class ParcelWriter {
  /** The bytes of the blocks that are complete. */
  size = 0;
  readonly #blocks: Buffer[] = [];
  readonly #block = new ByteWriter();
  readonly #scratch = new ByteWriter();
  #records = 0;
  #objects = 0;

  id(id: ObjectId): number {
    this.#start(TAG.id, 20).bytes(Buffer.from(id, "hex"));
    return this.#records++;
  }

  /** Names the object whose id starts at `offset` in the object of the record `holder`. */
  link(holder: number, offset: number): number {
    const out = this.#start(TAG.link, 0);
    out.varint(this.#records - holder);
    out.varint(offset);
    return this.#records++;
  }

  /** `body` is a delta if there is a `base`. */
  object(kind: ObjectKind, base: number | undefined, body: Buffer, links: readonly IdPatch[]): number {
    const out = this.#start(TAG[kind], body.length + links.length);
    const scratch = this.#scratch;
    scratch.length = 0;
    for (const [gap, record] of links) {
      scratch.varint(gap);
      scratch.varint(this.#records - record);
    }
    out.varint(base === undefined ? 0 : this.#records - base);
    for (const part of [body, scratch.view()]) {
      out.varint(part.length);
      out.bytes(part);
    }
    this.#objects++;
    return this.#records++;
  }

  finish(): Buffer {
    this.#endBlock();
    const head = new ByteWriter();
    head.varint(this.#objects);
    return Buffer.concat([head.view(), ...this.#blocks]);
  }

  /** A large record gets a block of its own, so that reading a small one never inflates much. */
  #start(tag: number, roughSize: number): ByteWriter {
    if (this.#block.length + roughSize > BLOCK_BYTES) this.#endBlock();
    this.#block.byte(tag);
    return this.#block;
  }

  #endBlock(): void {
    if (this.#block.length === 0) return;
    const out = this.#scratch;
    out.length = 0;
    out.varint(this.#block.length);
    writeDeflated(out, this.#block.view(), EFFORT.thorough);
    this.#blocks.push(Buffer.from(out.view()));
    this.size += out.length;
    this.#block.length = 0;
  }
}
