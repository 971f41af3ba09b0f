import { hasCode } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { Ancestors } from "../../history/ancestry.js";
import { ALL_BRANCHES } from "../../repository/branch/remove.js";
import type { Repository } from "../../repository/repository.js";
import { MAX_KEYS } from "../../sync/claims.js";
import { keptHistory } from "../kept-history.js";
import { publishedTips } from "./update-ref.js";

/**
 * Moves the keys whose edit is on no branch back to what the branches have of its history, so that they keep no removed
 * replica. That has their earlier winners, so an update that missed one of those still loses. A key stays where it is
 * while no single commit holds all of that, or a branch cannot be read.
 */
export async function releaseKeys(repo: Repository): Promise<void> {
  for (const [edit, keys] of (await unlessUnreadable(async () => strandedKeys(repo))) ?? [])
    for (let at = 0; at < keys.length; at += MAX_KEYS)
      await unlessUnreadable(() => moveBack(repo, edit, keys.slice(at, at + MAX_KEYS)));
}

/** By their edit. It takes no lock, so some may belong to a claim that is under way. */
function strandedKeys(repo: Repository): Map<ObjectId, string[]> {
  const stranded = new Map<ObjectId, string[]>();
  let published: Ancestors | undefined;
  repo.git.objects.refresh();
  for (const [key, edit] of repo.git.refs.keys.list()) {
    if (typeof edit !== "string" || repo.knownCommits([edit]).length === 0) continue;
    published ??= new Ancestors(repo.graph, publishedTips(repo));
    if (published.has(edit)) continue;
    if (!stranded.has(edit)) stranded.set(edit, []);
    stranded.get(edit)?.push(key);
  }
  return stranded;
}

/** It takes the locks in the order of `updateRef`. That of all branches keeps removals out while they are listed. */
function moveBack(repo: Repository, edit: ObjectId, keys: readonly string[]): Promise<void> {
  const { graph, git } = repo;
  return git.refs.keys.withLocks(keys, async (swaps) => {
    // Its writer may be slow rather than dead. After this it has moved its branch, or never will.
    await git.refs.settle(graph.get(edit).replica);
    const tips = await git.refs.withLock(ALL_BRANCHES, async () => publishedTips(repo));
    const published = new Ancestors(graph, tips);
    if (published.has(edit)) return;
    const [target = rootUnder(repo, edit), another] = keptHistory(repo, edit, published, tips);
    if (another !== undefined || target === edit) return;
    for (const swap of swaps.values()) await swap(edit, target);
  });
}

/** It holds no edit, so every claim follows it. */
function rootUnder({ graph }: Repository, id: ObjectId): ObjectId {
  for (let commit = graph.get(id); ; ) {
    const next = commit.skip ?? commit.parents[0];
    if (next === undefined) return commit.id;
    commit = graph.get(next);
  }
}

async function unlessUnreadable<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (hasCode(error, "DAMAGED", "NEWER_FORMAT", "NOT_A_STORE", "TYPE_MISMATCH")) return undefined;
    throw error;
  }
}
