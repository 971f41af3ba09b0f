import { checkOptions, invalidArgument, MrdtError, type Path } from "../errors.js";
import { isObjectId } from "../git/object.js";
import { headsOf } from "../history/ancestry.js";
import type { Commit } from "../history/commit.js";
import { mergeHeads } from "../repository/merge.js";
import type { Repository } from "../repository/repository.js";
import type { Root } from "../repository/version.js";
import { checkRange } from "../type/arguments.js";
import { compareTrees } from "../type/btree/compare.js";
import { checkPath, type ResolvedPath } from "../type/path.js";
import { diffRopes } from "../type/text/hunks.js";
import { isLowSurrogate, type Rope, sliceRope } from "../type/text/rope.js";
import { RunIndex } from "../type/text/run-index.js";
import { mustResolveIn } from "./diff.js";
import { ropeAt, ropeIn } from "./text-at.js";

/** A place in a text, as JSON. It names a commit because nothing else is kept of deleted characters. */
export interface Cursor {
  readonly commit: string;
  /** If that is a merge, which may never leave its store: the latest edits under it. */
  readonly heads?: readonly string[];
  readonly path: Path;
  readonly index: number;
  /** The neighbour that it stays with when text is inserted at its very place. */
  readonly stick: "left" | "right";
}

export type CursorOptions = Partial<Pick<Cursor, "stick">>;

export function makeCursor(
  repo: Repository,
  commit: Commit,
  path: Path,
  index: number,
  options: CursorOptions,
): Cursor {
  checkOptions(options, ["stick"], "cursor()");
  const { stick = "right" } = options;
  const heads = commit.kind === "merge" && { heads: [...commit.heads] };
  const cursor = { commit: commit.id, ...heads, path: checkPath(path), index, stick };
  origin(repo, repo.rootOf(commit), cursor);
  return cursor;
}

/** The cursor's index at `commit`, or `undefined` if the text itself is not there. */
export function locateCursor(
  repo: Repository,
  resolve: (id: string) => Commit,
  commit: Commit,
  cursor: Cursor,
): number | undefined {
  if (!isObjectId(cursor?.commit)) throw invalidArgument("a cursor made by cursor()", cursor);
  const [resolved, before] = origin(repo, rootOf(repo, resolve, commit, cursor), cursor);
  const after = ropeIn(repo, commit, cursor.path, resolved);
  if (!after) return undefined;
  const side = cursor.stick === "left" ? 1 : 0;
  const unit = cursor.index - side;
  if (unit < 0 || unit >= before.size) return unit < 0 ? 0 : after.size;

  let shift = 0;
  for (const { from, to, inserted } of diffRopes(before, after)) {
    if (unit < from) break;
    if (unit < to) {
      // Its character is deleted, unless a merge has put it elsewhere.
      const places = new RunIndex(compareTrees(before, after).after);
      const found = sliceRope(before, unit, unit + 1).flatMap((run) => places.split(run))[0]?.found;
      return found === undefined ? from + shift : found + side;
    }
    shift += inserted.reduce((length, run) => length + run[2].length, 0) - (to - from);
  }
  return cursor.index + shift;
}

/** The value that a cursor was made in. A value follows from its edits, so a merge that is not here is made again. */
function rootOf(
  repo: Repository,
  resolve: (id: string) => Commit,
  tip: Commit,
  { commit, heads }: Cursor,
): Root {
  if (heads === undefined || repo.knownCommits([commit]).length > 0) return repo.rootOf(resolve(commit));
  if (!Array.isArray(heads) || heads.length === 0 || !heads.every(isObjectId))
    throw invalidArgument("the heads of a cursor", heads);
  if (String(heads) === String(tip.heads)) return repo.rootOf(tip);
  const latest = headsOf(repo.graph, heads.map(resolve));
  return latest.length > 0 ? mergeHeads(repo, latest) : repo.rootOf(resolve(heads[0] as string));
}

/** Checks a cursor against the text that it was made in. */
function origin(repo: Repository, root: Root, { commit, path, index, stick }: Cursor): [ResolvedPath, Rope] {
  if (stick !== "left" && stick !== "right") throw invalidArgument('"left" or "right" for stick', stick);
  const resolved = mustResolveIn(repo, root, checkPath(path), commit);
  const rope = ropeAt(resolved);
  if (!rope) throw new MrdtError("INVALID_ARGUMENT", "a cursor needs a value of text() here.", { path });
  checkRange("The index of a cursor", index, 0, rope.size);
  const placed = rope.rowAt(index);
  if (placed && isLowSurrogate(placed.row[2], index - placed.at))
    throw new MrdtError("OUT_OF_RANGE", `A cursor cannot stand at ${index}, inside a surrogate pair.`);
  return [resolved, rope];
}
