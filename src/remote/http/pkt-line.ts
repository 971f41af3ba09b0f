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

/** The packets that `data` starts with, up to a flush or its end, and what follows. */
export function readSection(data: Buffer): { packets: Buffer[]; rest: Buffer; isFlushed: boolean } {
  const packets: Buffer[] = [];
  for (let at = 0; at < data.length; ) {
    const digits = data.toString("latin1", at, at + 4);
    if (digits === "0000") return { packets, rest: data.subarray(at + 4), isFlushed: true };
    const length = /^[0-9a-f]{4}$/i.test(digits) ? Number.parseInt(digits, 16) : 0;
    if (length < 4 || at + length > data.length) throw protocolError("a packet is malformed or cut short");
    packets.push(data.subarray(at + 4, at + length));
    at += length;
  }
  return { packets, rest: data.subarray(data.length), isFlushed: false };
}

export function lineOf(payload: Buffer): string {
  return payload.toString().replace(/\n$/, "");
}
