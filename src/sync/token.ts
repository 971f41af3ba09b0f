import { createHash } from "node:crypto";
import { MrdtError } from "../errors.js";
import type { ObjectId } from "../git/object.js";

const PREFIX = "mrdt1.";
const CHECK_BYTES = 4;

/**
 * Names a version by its heads. Its commit id would not do: a merge commit may never leave its store.
 * The checksum keeps a token that was cut short from standing for fewer edits.
 */
export function makeToken(heads: readonly ObjectId[]): string {
  const ids = Buffer.from(heads.join(""), "hex");
  const check = createHash("sha256").update(ids).digest().subarray(0, CHECK_BYTES);
  return PREFIX + Buffer.concat([check, ids]).toString("base64url");
}

export function parseToken(token: unknown): ObjectId[] {
  const bytes = Buffer.from(typeof token === "string" ? token.slice(PREFIX.length) : "", "base64url");
  const heads = bytes.toString("hex", CHECK_BYTES).match(/.{40}/g) ?? [];
  if (makeToken(heads) === token) return heads;
  // It may be a remote's token, given by mistake, so it is not repeated.
  throw new MrdtError(
    "INVALID_ARGUMENT",
    "This is not a token from replica.token(), or it was cut short or changed.",
  );
}
