import { createHash } from "node:crypto";
import { invalidArgument, MrdtError, messageOf } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { commitsBeyond } from "../history/ancestry.js";
import type { Commit } from "../history/commit.js";
import { editLineage, mergeLineage } from "../history/lineage.js";
import { mergeHeads } from "../repository/merge.js";
import type { Repository } from "../repository/repository.js";
import { MAX_STAGED_BYTES, Transaction } from "../repository/transaction.js";
import type { State } from "../type/encoding/state.js";
import { Clock, type Stamp, withClock } from "../type/stamp.js";
import { Store } from "./store.js";

/**
 * Copies the history of `from` into `to`, a store of another type, edit by edit. `convert` gets each old value and
 * the new value before that edit. It must be pure: then every run, on any machine, makes the very same commits of
 * the same edits, so each counts once however many replicas migrate it.
 */
export async function migrateStore<A, B>(
  from: Store<A>,
  to: Store<B>,
  convert: (value: A, previous: B) => B,
): Promise<void> {
  for (const store of [from, to]) if (!(store instanceof Store)) throw invalidArgument("a store", store);
  if (typeof convert !== "function") throw invalidArgument("a function that converts a value", convert);
  if (from.repo.header.id === to.repo.header.id) {
    throw new MrdtError(
      "INVALID_ARGUMENT",
      "The two stores have the same type, so there is nothing to migrate.",
    );
  }
  await from.calls.run(() =>
    to.calls.run(async () => {
      const tips = from.replicas().map((name) => [name, from.resolve(name).commit.id] as const);
      const copies = await copyHistory(
        from.repo,
        to.repo,
        tips.map(([, id]) => id),
        convert as (value: unknown, previous: unknown) => unknown,
      );
      for (const [name, id] of tips)
        await (await to.branches.open(name)).mergeTips([[name, copies.get(id) as ObjectId]]);
    }),
  );
}

/** Gives the id of each commit's copy. */
async function copyHistory(
  source: Repository,
  target: Repository,
  tips: readonly ObjectId[],
  convert: (value: unknown, previous: unknown) => unknown,
): Promise<Map<ObjectId, ObjectId>> {
  const { type, graph, schemas } = target;
  const copies = new Map<ObjectId, ObjectId>();
  const converted = (edit: Commit, previous: State): unknown => {
    const [value, before] = [source.version(edit.id).value, type.read(previous)];
    try {
      return convert(value, before);
    } catch (cause) {
      if (cause instanceof MrdtError) throw cause;
      throw new MrdtError("INVALID_VALUE", `convert failed at commit ${edit.id}: ${messageOf(cause)}`, {
        cause,
      });
    }
  };
  const write = (edit: Commit, previous: State): State =>
    withClock(clockOf(edit), () => type.write(converted(edit, previous), previous, edit.stamp as Stamp));
  const copy = (tx: Transaction, commit: Commit): Commit => {
    const parents = commit.parents.map((id) => graph.get(copies.get(id) as ObjectId));
    const [parent] = parents;
    if (!parent) return tx.addRoot(schemas.own);
    const lineage = commit.kind === "edit" ? editLineage(graph, parent) : mergeLineage(graph, parents);
    const state = lineage.heads
      ? mergeHeads(target, lineage.heads, tx).state
      : write(commit, target.stateOf(parent));
    const { replica, time, message, stamp } = commit;
    const reverses = commit.reverses && {
      ...commit.reverses,
      commit: copies.get(commit.reverses.commit) as ObjectId,
    };
    return tx.addCommit({
      ...lineage,
      tree: tx.addTree({ schema: schemas.own, state, receipts: source.rootOf(commit).receipts }),
      replica,
      time,
      message,
      stamp,
      reverses,
    });
  };

  for (const id of commitsBeyond(source.graph, tips, copies)) {
    const tx = new Transaction(target);
    const made = copy(tx, source.graph.get(id)).id;
    copies.set(id, made);
    if (!target.git.objects.has(made)) tx.stage();
    if (target.git.objects.stagedBytes > MAX_STAGED_BYTES) await new Transaction(target).write();
  }
  await new Transaction(target).write();
  return copies;
}

/** The ids that `convert` gives to new characters and items follow from the edit alone. */
function clockOf({ id, clock }: Commit): Clock {
  let count = 0;
  return new Clock({
    now: () => Math.floor(clock / 1000),
    writerId: () => createHash("sha1").update(`${id} ${count++}`).digest("base64url").slice(0, 8),
  });
}
