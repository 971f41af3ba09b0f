import { damaged, type Path } from "../errors.js";
import { holds } from "../history/ancestry.js";
import type { Commit } from "../history/commit.js";
import { parentOf } from "../history/graph.js";
import { entryOf, type LogEntry, newestFirst } from "../history/log.js";
import type { Repository } from "../repository/repository.js";
import { checkRange } from "../type/arguments.js";
import { compareTrees } from "../type/btree/compare.js";
import type { ResolvedPath } from "../type/path.js";
import { clockOf } from "../type/stamp.js";
import { textOf } from "../type/text/diff.js";
import { type Rope, type Run, sliceRope } from "../type/text/rope.js";
import { RunIndex } from "../type/text/run-index.js";
import { ropeAt, ropeIn } from "./text-at.js";

/** An edit that a value comes from. In text, it put in the stretch from `start` up to `end`. */
export interface BlameEntry {
  readonly commit: LogEntry;
  readonly start?: number;
  readonly end?: number;
  readonly text?: string;
}

/** The part of a text to blame. By default it is all of it. */
export interface BlameRange {
  readonly start?: number | undefined;
  readonly end?: number | undefined;
}

/** Who wrote a text, as far as that is known. */
class Authors {
  readonly at: (Commit | undefined)[];
  readonly index: RunIndex;

  constructor(
    readonly tip: Commit,
    readonly place: string,
    readonly rope: Rope,
  ) {
    this.at = new Array(rope.size).fill(undefined);
    this.index = new RunIndex(rope.rows());
  }

  /** `authorOf` gets the index of a code unit in `run`. */
  learn(run: Run, authorOf: (index: number) => Commit | undefined): void {
    for (const { run: piece, found } of this.index.split(run)) {
      if (found === undefined) continue;
      for (let i = 0; i < piece[2].length; i++) this.at[found + i] ??= authorOf(piece[1] - run[1] + i);
    }
  }
}

/** What the last call found, so that blaming the same text after a few more edits reads only those. */
const latest = new WeakMap<Repository, Authors>();

/**
 * Finds for each code unit the first edit that has its id. The id alone does not tell, since typing on extends a run
 * that an earlier edit began. Merges add no ids, so their values are not read.
 */
export function blameText(
  repo: Repository,
  tip: Commit,
  path: Path,
  like: ResolvedPath,
  range: BlameRange,
): BlameEntry[] {
  const rope = ropeAt(like) as Rope;
  const { start = 0, end = rope.size } = range;
  checkRange("The start of a blame", start, 0, rope.size);
  checkRange("The end of a blame", end, start, rope.size);
  const authors = recall(
    repo,
    new Authors(tip, JSON.stringify([path, like.parts.map(({ id }) => id)]), rope),
  );
  const read = (edit: Commit): void => {
    const after = ropeIn(repo, edit, path, like);
    const runs = after ? newRuns(ropeIn(repo, parentOf(repo.graph, edit), path, like), after) : [];
    for (const run of runs) authors.learn(run, () => edit);
  };

  // An id is made just before the edit that stores it, so edits that are older than every open id are passed over.
  const open = openIds(authors, start, end);
  const oldestOpen = (): number => {
    while (open.length > 0 && authors.at[open.at(-1)?.at as number]) open.pop();
    return open.at(-1)?.clock ?? Infinity;
  };
  for (const edit of editsSince(repo, tip, oldestOpen())) if (edit.clock >= oldestOpen()) read(edit);
  // But a clock that is behind can give an id a later stamp than its edit.
  const all = oldestOpen() < Infinity ? editsSince(repo, tip, 0) : [];
  for (const edit of all) if (oldestOpen() < Infinity) read(edit);
  if (oldestOpen() < Infinity) throw damaged(`commit ${tip.id} holds text that none of its edits wrote`);
  latest.set(repo, authors);

  const text = textOf(sliceRope(rope, start, end));
  const entries: BlameEntry[] = [];
  for (let [from, to] = [start, start + 1]; to <= end; to++) {
    if (to < end && authors.at[to] === authors.at[from]) continue;
    const commit = entryOf(authors.at[from] as Commit);
    entries.push({ commit, start: from, end: to, text: text.slice(from - start, to - start) });
    from = to;
  }
  return entries;
}

function recall(repo: Repository, authors: Authors): Authors {
  const known = latest.get(repo);
  if (known?.place === authors.place && holds(repo.graph, authors.tip, known.tip.heads))
    for (const { row, at } of known.rope.rows()) authors.learn(row, (i) => known.at[at + i]);
  return authors;
}

/** The code units whose author is not known yet, the newest id first. */
function openIds(authors: Authors, start: number, end: number): { at: number; clock: number }[] {
  const open: { at: number; clock: number }[] = [];
  let at = start;
  for (const [stamp, , text] of sliceRope(authors.rope, start, end)) {
    const clock = clockOf(stamp);
    for (const stop = at + text.length; at < stop; at++) if (!authors.at[at]) open.push({ at, clock });
  }
  return open.sort((a, b) => b.clock - a.clock);
}

/** Oldest first. */
function editsSince(repo: Repository, tip: Commit, clock: number): Commit[] {
  const edits: Commit[] = [];
  for (const commit of newestFirst(repo.graph, [tip])) {
    if (commit.clock < clock) break;
    if (commit.kind === "edit") edits.push(commit);
  }
  return edits.reverse();
}

function newRuns(before: Rope | undefined, after: Rope): Run[] {
  if (!before) return sliceRope(after, 0, after.size);
  const { before: olds, after: news } = compareTrees(before, after);
  const same = (old: Run | undefined, next: Run | undefined): boolean =>
    old !== undefined && old[1] === next?.[1] && old[2].length === next[2].length && old[0] === next[0];
  // Most of a changed chunk is as it was, and need not be indexed.
  let start = 0;
  while (same(olds[start]?.row, news[start]?.row)) start++;
  while (Math.min(olds.length, news.length) > start && same(olds.at(-1)?.row, news.at(-1)?.row)) {
    olds.pop();
    news.pop();
  }
  return new RunIndex(olds.slice(start)).subtractFrom(news.slice(start).map(({ row }) => row));
}
