import { randomUUID } from "node:crypto";
import type { ObjectId } from "../../git/object.js";
import { Ancestors } from "../../history/ancestry.js";
import type { Repository } from "../../repository/repository.js";
import { holdsEdits } from "../../sync/claims.js";
import type { Claim, PushResult } from "../../sync/transport.js";
import { keptHistory } from "../kept-history.js";
import type { Receiver } from "../receive.js";
import type { Tables } from "./schema.js";
import { type Query, sql } from "./sql.js";

/*
 * The keys of exclusive updates. A row names a commit whose edits the key's next winner must hold. Where one commit
 * is not enough, further rows have the key, a space and a suffix. All here is for a transaction with the store's lock.
 */

/** `seen` are the tips that this client has seen there before. */
export async function refusalOf(
  query: Query,
  { keys, store }: Tables,
  { repo, call }: Receiver,
  claim: Claim,
  tips: readonly ObjectId[],
  seen: Iterable<ObjectId>,
): Promise<PushResult | undefined> {
  const isHere = (id: ObjectId): boolean => repo.knownCommits([id]).length > 0;
  const rows = await query<{ key: string; edit: string }>(sql`
    SELECT key, edit FROM unnest(${claim.keys}::text[]) AS wanted, LATERAL (
      SELECT key, edit FROM ${keys} WHERE store = ${store} AND key >= wanted AND key < wanted || '!' OFFSET 0) AS held`);
  const missed = rows.find(({ edit }) => !isHere(edit) || !holdsEdits(repo, claim, [edit]));
  if (missed) {
    const { key, edit } = missed;
    if (!tips.every(isHere) || (isHere(edit) && new Ancestors(repo.graph, tips).has(edit))) return "stale";
    const what =
      `has a key at the commit ${edit}, which is on no branch. ` +
      `Restore the branch or, while no exclusive update is under way, delete the row of mrdt_keys with the key ${key}`;
    throw call.error("LOCKED", what);
  }
  if (!claim.serializable) return undefined;
  if (!holdsEdits(repo, claim, repo.knownCommits([...tips, ...seen]))) return "stale";
  // A tip that is not here yet may be a merge that brings no edit.
  return tips.every(isHere) ? undefined : "raced";
}

export async function takeKeys(query: Query, { keys, store }: Tables, claim: Claim): Promise<void> {
  await query(sql`
    INSERT INTO ${keys} (store, key, edit) SELECT ${store}, unnest(${[...new Set(claim.keys)]}::text[]), ${claim.edit}
    ON CONFLICT (store, key) DO UPDATE SET edit = excluded.edit`);
}

/**
 * Moves the keys whose commit is not `kept` back to what is kept of its history, which has their earlier winners.
 * Without a row, an update that began before those could still win.
 */
export async function releaseKeys(
  query: Query,
  { keys, store }: Tables,
  repo: Repository,
  kept: { has(id: ObjectId): boolean },
  tips: readonly ObjectId[],
): Promise<void> {
  const rows = await query<{ edit: string }>(sql`SELECT DISTINCT edit FROM ${keys} WHERE store = ${store}`);
  for (const { edit } of rows) {
    if (kept.has(edit)) continue;
    const [first, ...others] = keptHistory(repo, edit, kept, tips);
    const isLost = sql`store = ${store} AND edit = ${edit}`;
    for (const other of others)
      await query(sql`
        INSERT INTO ${keys} (store, key, edit)
        SELECT DISTINCT store, split_part(key, ' ', 1) || ${` ${randomUUID()}`}, ${other}::text FROM ${keys} WHERE ${isLost}`);
    await query(
      first
        ? sql`UPDATE ${keys} SET edit = ${first} WHERE ${isLost}`
        : sql`DELETE FROM ${keys} WHERE ${isLost}`,
    );
  }
}
