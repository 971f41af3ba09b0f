import { createHash } from "node:crypto";
import { invalidArgument, MrdtError } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { holds } from "../history/ancestry.js";
import type { Repository } from "../repository/repository.js";
import type { Claim } from "./transport.js";

/** A directory flushes a file for each key while it holds the branch's lock, which must not grow stale. */
export const MAX_KEYS = 256;

/** What remotes know a user's keys by: distinct, sorted, and of one harmless form. */
export function hashKeys(key: unknown): string[] {
  const keys: unknown[] = Array.isArray(key) ? [...new Set(key)] : [key];
  if (keys.length > MAX_KEYS) {
    const reason = `An exclusive update takes at most ${MAX_KEYS} keys, but got ${keys.length}. Use coarser keys.`;
    throw new MrdtError("INVALID_ARGUMENT", reason);
  }
  const hash = (text: unknown): string => {
    if (typeof text !== "string") throw invalidArgument("a string or an array of strings as the key", text);
    // UTF-8 would make one key of all lone surrogates.
    return createHash("sha256").update(text, "utf16le").digest("hex");
  };
  return keys.map(hash).sort();
}

export function isKeyHash(hash: unknown): hash is string {
  return typeof hash === "string" && /^[0-9a-f]{64}$/.test(hash);
}

/** Whether the claim's edit was made on top of all the edits of these versions. */
export function holdsEdits({ graph }: Repository, { edit }: Claim, versions: readonly ObjectId[]): boolean {
  return holds(
    graph,
    graph.get(edit),
    versions.flatMap((id) => graph.get(id).heads),
  );
}
