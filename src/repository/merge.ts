import { MrdtError } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { descends, headsOf } from "../history/ancestry.js";
import type { Commit } from "../history/commit.js";
import { mergeLineage } from "../history/lineage.js";
import { planMerge } from "../history/plan.js";
import { mergeStates } from "../type/contract.js";
import { firstDifference } from "../type/diff.js";
import { newStamp, wallSeconds } from "../type/stamp.js";
import { RECEIPTS } from "./receipts.js";
import type { Repository } from "./repository.js";
import type { Transaction } from "./transaction.js";
import { type Root, Version } from "./version.js";

/** A stored version to merge, and what to call it in the merge commit's message. */
export interface Source {
  readonly commit: Commit;
  readonly name: string;
}

export type Tip = readonly [name: string, id: ObjectId];

export function sourcesOf(repo: Repository, tips: Iterable<Tip>): Source[] {
  return Array.from(tips, ([name, id]) => ({ name, commit: repo.graph.get(id) }));
}

/**
 * The version that descends from `ours` and holds the edits of all `sources` too: `ours` itself if they bring
 * none, one of them if the branch can fast-forward, and otherwise a new merge commit in `tx`.
 */
export function mergeVersions(
  tx: Transaction,
  replica: string,
  ours: Version,
  sources: readonly Source[],
): Version {
  const { repo } = tx;
  const all = [ours.commit, ...sources.map(({ commit }) => commit)];
  const heads = headsOf(tx, all);
  // With no edit anywhere, trees differ only if the programs' types do.
  if (heads.length === 0) return ours;
  const complete = settle(
    repo,
    all.filter((commit) => String(commit.heads) === String(heads)),
  );
  if (complete.includes(ours.commit)) return ours;
  const ahead = complete.find((commit) => descends(tx, commit, ours.commit));
  if (ahead) return readable(repo.version(ahead.id));

  const [holder] = complete;
  const needed = holder
    ? sources.filter(({ commit }) => commit === holder).slice(0, 1)
    : covering(sources, heads, ours.commit);
  const root = holder ? repo.rootOf(holder) : mergeHeads(tx, heads);
  const parents = [ours.commit, ...needed.map(({ commit }) => commit)];
  const commit = tx.addCommit({
    ...mergeLineage(tx, parents, heads),
    tree: holder?.tree ?? tx.addTree(root, parents),
    replica,
    message: `Merge ${needed.map(({ name }) => name).join(", ")}`,
    stamp: newStamp(Math.max(...parents.map(({ clock }) => clock))),
    time: wallSeconds(),
  });
  return readable(new Version(repo, commit, root));
}

export function mergeHeads(tx: Transaction, heads: readonly ObjectId[]): Root {
  const { repo } = tx;
  const { start, steps } = planMerge(tx, heads);
  const schema = repo.schemaOf(heads.map((id) => tx.get(id)));
  let { state, receipts } = repo.rootOf(start);
  for (const step of steps) {
    const [base, theirs] = [repo.rootOf(step.base), repo.rootOf(step.theirs)];
    state = mergeStates(schema.type, base.state, state, theirs.state);
    receipts = mergeStates(RECEIPTS, base.receipts, receipts, theirs.receipts);
  }
  return { schema, state, receipts };
}

/** The sources that bring a head which `ours` and the earlier ones lack. */
function covering(sources: readonly Source[], heads: readonly ObjectId[], ours: Commit): Source[] {
  const missing = new Set(heads.filter((id) => !ours.heads.includes(id)));
  return sources.filter(({ commit }) => commit.heads.filter((id) => missing.delete(id)).length > 0);
}

/** Of versions with the same edits, those with the smallest tree. Different trees are reported. */
function settle(repo: Repository, versions: readonly Commit[]): Commit[] {
  const sorted = versions.toSorted((a, b) => (a.tree < b.tree ? -1 : a.tree > b.tree ? 1 : 0));
  const [least, greatest] = [sorted[0], sorted.at(-1)];
  if (least && greatest && least.tree !== greatest.tree) {
    const path = firstDifference(repo.typeOf([least, greatest]), repo.stateOf(least), repo.stateOf(greatest));
    const reason =
      `commits ${least.id} and ${greatest.id} hold the same edits but different values, and the first is kept. ` +
      "A merge function is not deterministic, or replicas run different code.";
    repo.warn(new MrdtError("DIVERGED", reason, { path }));
  }
  return sorted.filter(({ tree }) => tree === least?.tree);
}

/** A branch must not move to a value that cannot be read. */
function readable(version: Version): Version {
  void version.value;
  return version;
}
