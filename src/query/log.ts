import { types } from "node:util";
import { checkOptions, invalidArgument, type Path } from "../errors.js";
import type { Commit } from "../history/commit.js";
import { entryOf, type LogEntry, newestFirst } from "../history/log.js";
import type { Repository } from "../repository/repository.js";
import { isEmpty } from "../type/diff.js";
import { checkPath } from "../type/path.js";
import { diffCommits } from "./diff.js";

/** Which commits a log shows: those that meet all conditions given. */
export interface LogFilter {
  /** The value there differs from that in every parent. */
  readonly path?: Path | undefined;
  /** The name of the replica that made the commit. */
  readonly replica?: string | undefined;
  /** Both are included, to the second. */
  readonly since?: Date | undefined;
  readonly until?: Date | undefined;
}

/** A commit's time is read after its stamp, and so can be later by as long as the edit took. In seconds. */
const LONGEST_EDIT = 3600;

/** Checks the filter at once, and reads only as far as it is iterated. */
export function filteredLog(
  repo: Repository,
  tips: readonly Commit[],
  filter: LogFilter,
): IterableIterator<LogEntry> {
  checkOptions(filter, ["path", "replica", "since", "until"], "log()");
  const { replica } = filter;
  if (replica !== undefined && typeof replica !== "string")
    throw invalidArgument("a replica's name", replica);
  const path = filter.path === undefined ? undefined : checkPath(filter.path);
  const [since, until] = [seconds(filter.since) ?? -Infinity, seconds(filter.until) ?? Infinity];

  function* entries(): Generator<LogEntry> {
    for (const commit of newestFirst(repo.graph, tips)) {
      // A stamp's clock is never behind the wall clock, and only falls from here on.
      if (commit.clock / 1e6 + LONGEST_EDIT < since) return;
      if (commit.time < since || commit.time > until) continue;
      if (replica !== undefined && commit.replica !== replica) continue;
      if (!path || touches(repo, commit, path)) yield entryOf(commit);
    }
  }
  return entries();
}

function touches(repo: Repository, commit: Commit, path: Path): boolean {
  const differs = (parent: string): boolean =>
    !isEmpty(diffCommits(repo, repo.graph.get(parent), commit, path));
  return commit.kind !== "root" && commit.parents.every(differs);
}

function seconds(time: unknown): number | undefined {
  if (time === undefined) return undefined;
  if (!types.isDate(time) || Number.isNaN(time.getTime()))
    throw invalidArgument("a valid Date for since and until", time);
  return Math.floor(time.getTime() / 1000);
}
