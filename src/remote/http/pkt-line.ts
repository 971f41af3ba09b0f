import { protocolError } from "../../errors.js";

/*
 * Git's framing: each packet starts with its length in four hex digits, and "0000" ends a section.
 */

export const FLUSH: Buffer = Buffer.from("0000");
export const ZERO_ID = "0".repeat(40);

export type Service = "git-upload-pack" | "git-receive-pack";

/** The channels that one stream carries with the capability `side-band-64k`. */
export const BAND = { data: 1, progress: 2, error: 3 } as const;

/**
 * A hub of ours lists no keys. With this capability it checks claims itself. A client asks for `mrdt-claim=<edit>`,
 * and gives a command for each key before that of the branch.
 */
export const CLAIM = "mrdt-claim";
export const SERIALIZABLE = "mrdt-serializable";
/** Why such a hub refuses a claim that can no longer win. */
export const STALE = "stale claim";
/** With this capability a hub says that its list leaves out a replica's branch, which it cannot read. */
export const INCOMPLETE = "mrdt-incomplete";

/**
 * With `mrdt-instalments=<bytes>` a client lets such a hub send only the start of a backlog. The hub then says
 * `mrdt-reached <id>…` as progress, and the client asks again with those commits.
 */
export const INSTALMENTS = "mrdt-instalments";
export const REACHED = "mrdt-reached";
/** Such a hub deletes a branch only if others have all its edits, unless the client asks for this. */
export const FORCE = "mrdt-force";

const MAX_PAYLOAD = 65516;
/** The value of each byte as a hex digit, or NaN. */
const DIGITS = Array.from({ length: 256 }, (_, byte) => Number.parseInt(String.fromCharCode(byte), 16));

export function packet(payload: string | Buffer): Buffer {
  const data = Buffer.from(payload).subarray(0, MAX_PAYLOAD);
  return Buffer.concat([Buffer.from((data.length + 4).toString(16).padStart(4, "0")), data]);
}

/** Empty `data` gives one empty packet, which keeps a connection alive. */
export function* onBand(band: number, data: Buffer): Generator<Buffer> {
  for (let at = 0; at === 0 || at < data.length; at += MAX_PAYLOAD - 1) {
    yield packet(Buffer.concat([Buffer.of(band), data.subarray(at, at + MAX_PAYLOAD - 1)]));
  }
}

/** Reads packets one by one, so that a caller keeps only what it needs, and stops at the first that makes no sense. */
export class PacketReader {
  readonly #data: Buffer;
  #at = 0;

  constructor(data: Buffer) {
    this.#data = data;
  }

  /** What has not been read. */
  get rest(): Buffer {
    return this.#data.subarray(this.#at);
  }

  /** A payload, which is never empty. It is `null` for a flush, and `undefined` if no whole packet is left. */
  next(): Buffer | null | undefined {
    const [data, at] = [this.#data, this.#at];
    if (at + 4 > data.length) return undefined;
    let length = 0;
    for (let i = at; i < at + 4; i++) length = 16 * length + (DIGITS[data[i] as number] as number);
    if (length !== 0 && !(length > 4)) throw protocolError("a packet is malformed or empty");
    if (at + length > data.length) return undefined;
    this.#at += length || 4;
    return length === 0 ? null : data.subarray(at + 4, at + length);
  }

  /** The lines up to the next flush. If there is none, it throws what `unended` gives. */
  *section(unended: () => Error): Generator<string> {
    for (let payload = this.next(); payload !== null; payload = this.next()) {
      if (!payload) throw unended();
      yield lineOf(payload);
    }
  }
}

export function lineOf(payload: Buffer): string {
  return payload.toString().replace(/\n$/, "");
}
