import { checkOptions, MrdtError, type Path } from "../errors.js";
import type { Commit } from "../history/commit.js";
import { entryOf, newestFirst } from "../history/log.js";
import type { Repository } from "../repository/repository.js";
import { type Finding, findings } from "../type/diff.js";
import { type ResolvedPath, resolvePath } from "../type/path.js";
import { type BlameEntry, type BlameRange, blameText } from "./blame-text.js";
import { mustResolvePath, rootsOf } from "./diff.js";
import { ropeAt } from "./text-at.js";

/** The trails of the parts that later edits replaced, so that nothing older shows in them. */
type Covered = Set<string>;

const WHOLE = "";

export function blame(repo: Repository, tip: Commit, path: Path, range: BlameRange): BlameEntry[] {
  checkOptions(range, ["start", "end"], "blame()");
  const resolved = mustResolvePath(repo, tip, path);
  if (ropeAt(resolved)) return blameText(repo, tip, path, resolved, range);
  if (range.start === undefined && range.end === undefined) return blameValue(repo, tip, path, resolved);
  throw new MrdtError("INVALID_ARGUMENT", "only a value of text() can be blamed from a start to an end.", {
    path,
  });
}

/** Goes back until all of the value is covered. An edit counts if something that it did is not covered yet. */
function blameValue(repo: Repository, tip: Commit, path: Path, like: ResolvedPath): BlameEntry[] {
  const entries: BlameEntry[] = [];
  const waiting = new Map<string, Covered>([[tip.id, new Set()]]);
  const revived: Covered = new Set();
  const changesFrom = (parent: string, commit: Commit): Finding[] => {
    const [before, after] = rootsOf(repo, repo.graph.get(parent), commit).map((root) =>
      resolvePath(root, path, like),
    );
    return [...findings(before, after, path, true)];
  };
  const reach = (parent: string, covered: Covered): void => {
    if (covered.has(WHOLE)) return;
    const other = waiting.get(parent);
    const both =
      other && [...covered, ...other].filter((trail) => covers(covered, trail) && covers(other, trail));
    waiting.set(parent, both ? new Set(both) : covered);
  };

  for (const commit of newestFirst(repo.graph, [tip], ({ parents }) =>
    parents.filter((id) => waiting.has(id)),
  )) {
    const covered = waiting.get(commit.id) as Covered;
    waiting.delete(commit.id);
    const sides = commit.parents.map((parent) => ({ parent, found: changesFrom(parent, commit) }));
    const [first] = sides;
    if (first && commit.kind === "edit") {
      if (first.found.some((finding) => !covers(covered, trailOf(finding))))
        entries.push({ commit: entryOf(commit) });
      for (const finding of first.found.filter(replaces)) covered.add(trailOf(finding));
      reach(first.parent, covered);
      continue;
    }
    const same = revived.size === 0 && sides.find(({ found }) => found.length === 0);
    if (same) reach(same.parent, covered);
    else
      for (const [i, lost] of losses(
        sides.map(({ found }) => found),
        revived,
      ).entries())
        reach(commit.parents[i] as string, new Set([...covered, ...lost]));
  }
  return entries;
}

/**
 * For each side of a merge, the parts in which the merge took another side's. A part that differs from every side's
 * was made of them all. One that no side had is `revived`: an earlier merge dropped it, as an entity without its owner.
 */
function losses(sides: readonly (readonly Finding[])[], revived: Covered): string[][] {
  const replaced = sides.map((found) => new Set(found.filter(replaces).map(trailOf)));
  return sides.map((found) =>
    found.filter(replaces).flatMap((finding) => {
      const [trail, { kind }] = [trailOf(finding), finding.change];
      const isJoint = replaced.every((side) => side.has(trail));
      if (isJoint && kind === "add") revived.add(trail);
      return isJoint || (kind === "remove" && covers(revived, trail)) ? [] : [trail];
    }),
  );
}

function replaces({ change: { kind } }: Finding): boolean {
  return kind === "set" || kind === "add" || kind === "remove";
}

/** Each step ends with a line feed, which JSON never holds. */
function trailOf({ trail }: Finding): string {
  return trail.map((step) => `${step}\n`).join("");
}

function covers(covered: Covered, trail: string): boolean {
  for (let end = 0; end < trail.length; end = trail.indexOf("\n", end) + 1)
    if (covered.has(trail.slice(0, end))) return true;
  return covered.has(trail);
}
