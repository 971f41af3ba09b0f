import { LRUCache } from "lru-cache";
import { hasCode, MrdtError, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { descends, headsOf } from "../history/ancestry.js";
import type { Commit } from "../history/commit.js";
import type { Graph } from "../history/graph.js";
import { mergeLineage } from "../history/lineage.js";
import { planMerge } from "../history/plan.js";
import { mergeStates, withUncorrectedMerges } from "../type/contract.js";
import { firstDifference } from "../type/diff.js";
import { newStamp, wallSeconds } from "../type/stamp.js";
import { RECEIPTS } from "./receipts.js";
import type { Repository } from "./repository.js";
import { checkOwnCommit } from "./soundness.js";
import { rootChunk, type Transaction } from "./transaction.js";
import { type Root, Version } from "./version.js";
import type { VersionReader } from "./version-reader.js";

/** A merge commit's message names at most so many sources. */
const MAX_NAMED = 100;

/** A wrong merge may stay on its branch and be met by every pull, so it is settled and reported once. */
const verdicts = new WeakMap<Repository, LRUCache<string, ObjectId>>();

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
    tx,
    all.filter((commit) => String(commit.heads) === String(heads)),
  );
  if (complete.includes(ours.commit)) return ours;
  const ahead = complete.find((commit) => descends(tx, commit, ours.commit));
  if (ahead) return readable(repo.version(ahead.id));

  const [holder] = complete;
  const needed = holder
    ? sources.filter(({ commit }) => commit === holder).slice(0, 1)
    : covering(sources, heads, ours.commit);
  const root = holder ? repo.rootOf(holder) : mergeHeads(repo, heads, tx);
  const parents = [ours.commit, ...needed.map(({ commit }) => commit)];
  const commit = tx.addCommit({
    ...mergeLineage(tx, parents, heads),
    tree: holder?.tree ?? tx.addTree(root, parents),
    replica,
    message: messageFor(needed),
    stamp: newStamp(Math.max(...parents.map(({ clock }) => clock))),
    time: wallSeconds(),
  });
  return readable(checkOwnCommit(tx, ours, new Version(repo, commit, root)));
}

/** The value of the version with these heads. */
export function mergeHeads(repo: VersionReader, heads: readonly ObjectId[], graph: Graph = repo.graph): Root {
  const { start, steps } = planMerge(graph, heads);
  const schema = repo.schemaOf(heads.map((id) => graph.get(id)));
  let { state, receipts } = repo.rootOf(start);
  for (const step of steps) {
    const [base, theirs] = [repo.rootOf(step.base), repo.rootOf(step.theirs)];
    state = mergeStates(schema.type, base.state, state, theirs.state);
    receipts = mergeStates(RECEIPTS, base.receipts, receipts, theirs.receipts);
  }
  return { schema, state, receipts };
}

/** Throws `DIVERGED` unless merging its edits again gives the merge's tree. Its parents are checked already. */
export function checkMerge(repo: VersionReader, merge: Commit): void {
  const twins = merge.parents
    .map((id) => repo.graph.get(id))
    .filter(({ heads }) => String(heads) === String(merge.heads));
  if (twins.some(({ tree }) => tree === merge.tree)) return;
  const root = merge.heads.length > 0 ? mergeHeads(repo, merge.heads) : repo.rootOf(twins[0] as Commit);
  if (rootChunk(root).id === merge.tree) return;
  if (merge.heads.length > 0 && uncorrectedTreeOf(repo, merge.heads, repo.graph) === merge.tree) return;
  const path = firstDifference(repo.typeOf([merge]), root.state, repo.stateOf(merge));
  throw new MrdtError("DIVERGED", "its value is not what merging its edits gives", { path });
}

/** What release 0.1 makes of these heads. It is not always exact, but it is no forgery. */
function uncorrectedTreeOf(repo: VersionReader, heads: readonly ObjectId[], graph: Graph): ObjectId {
  return withUncorrectedMerges(() => rootChunk(mergeHeads(repo, heads, graph)).id);
}

function messageFor(sources: readonly Source[]): string {
  const names = sources.slice(0, MAX_NAMED).map(({ name }) => name);
  return `Merge ${names.join(", ")}${sources.length > MAX_NAMED ? ` and ${sources.length - MAX_NAMED} more` : ""}`;
}

/** The sources that bring a head which `ours` and the earlier ones lack. A merge that only mends a tree takes any one. */
function covering(sources: readonly Source[], heads: readonly ObjectId[], ours: Commit): Source[] {
  const missing = new Set(heads.filter((id) => !ours.heads.includes(id)));
  if (missing.size === 0) return sources.filter(({ commit }) => commit.id !== ours.id).slice(0, 1);
  return sources.filter(({ commit }) => commit.heads.filter((id) => missing.delete(id)).length > 0);
}

/**
 * Of versions with the same edits, those with the right tree. If their trees differ, the edits are merged again.
 * Where that decides nothing, the smallest tree stands for the right one, so that all replicas still agree.
 */
function settle(tx: Transaction, versions: readonly Commit[]): readonly Commit[] {
  const { repo } = tx;
  const [least, ...others] = versions.toSorted((a, b) => (a.tree < b.tree ? -1 : a.tree > b.tree ? 1 : 0));
  const other = others.find(({ tree }) => tree !== least?.tree);
  if (!least || !other) return versions;
  const known = verdicts.get(repo) ?? new LRUCache<string, ObjectId>({ max: 64 });
  verdicts.set(repo, known);
  const dispute = String([
    least.heads,
    least.tree,
    ...new Set(others.map(({ tree }) => tree).filter((tree) => tree !== least.tree)),
  ]);
  let kept = known.get(dispute);
  if (!kept) {
    let right = treeOf(tx, least.heads);
    // Replicas of release 0.1 keep the smaller of their tree and ours, so we must too.
    const theirs = right && uncorrectedTreeOf(repo, least.heads, tx);
    const isHeld = (id: ObjectId | undefined): boolean => versions.some(({ tree }) => tree === id);
    if (right && theirs && isHeld(theirs) && (theirs < right || !isHeld(right))) right = theirs;
    const path = firstDifference(repo.typeOf([least, other]), repo.stateOf(least), repo.stateOf(other));
    const [first, second] = [least, other].map(({ id, replica }) => `${id} by ${quote(replica)}`);
    const outcome = right
      ? "The value that merging them here gives is kept. A merge is forged, or replicas run different code."
      : "The first is kept, since a merge function is missing here or not deterministic.";
    repo.warn(
      new MrdtError(
        "DIVERGED",
        `commits ${first} and ${second} hold the same edits but different values. ${outcome}`,
        { path },
      ),
    );
    kept = right ?? least.tree;
    known.set(dispute, kept);
  }
  return versions.filter(({ tree }) => tree === kept);
}

/** `undefined` if the merge fails, or does not give the same tree twice. */
function treeOf(tx: Transaction, heads: readonly ObjectId[]): ObjectId | undefined {
  const merge = (): ObjectId => rootChunk(mergeHeads(tx.repo, heads, tx)).id;
  try {
    const tree = merge();
    return tree === merge() ? tree : undefined;
  } catch (error) {
    if (hasCode(error, "MERGE_FAILED")) return undefined;
    throw error;
  }
}

/** A branch must not move to a value that cannot be read. */
function readable(version: Version): Version {
  void version.value;
  return version;
}
