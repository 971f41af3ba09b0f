import { compareKeys } from "../encoding/key-order.js";
import type { State } from "../encoding/state.js";
import { diffRopes, type Hunk } from "./hunks.js";
import { followImplicitMoves } from "./implicit-moves.js";
import { type Rope, RUNS, type Run, replaceRuns, sliceRope } from "./rope.js";
import { idSet } from "./run-index.js";

/**
 * Merges by identity. What either side deleted goes. Each inserted stretch stays whole, after the base's code
 * unit that was on its left, even if that is now deleted. At one place, the one begun later comes first.
 */
export function mergeRopes(base: Rope, ours: Rope, theirs: Rope): Rope {
  let [common, ourHunks, theirHunks] = [base, diffRopes(base, ours), diffRopes(base, theirs)];

  // What both sides have though the base lacks it (one value, committed twice) is made part of the base.
  const twins = idSet(
    idSet(removed(base, ourHunks)).subtractFrom(idSet(inserted(theirHunks)).intersect(inserted(ourHunks))),
  );
  const additions = ourHunks
    .map(({ from, inserted }) => ({ from, to: from, inserted: twins.intersect(inserted) }))
    .filter(({ inserted }) => inserted.length > 0);
  if (additions.length > 0) {
    common = applyHunks(base, additions);
    [ourHunks, theirHunks] = [diffRopes(common, ours), diffRopes(common, theirs)];
  }

  // A code unit that is both removed and inserted has moved. A deletion beats that, and our move beats theirs.
  const weRemoved = idSet(removed(common, ourHunks));
  const theyDeleted = idSet(idSet(inserted(theirHunks)).subtractFrom(removed(common, theirHunks)));
  return applyHunks(
    common,
    followImplicitMoves(
      common,
      ourHunks.map((hunk) => ({ ...hunk, inserted: theyDeleted.subtractFrom(hunk.inserted) })),
      theirHunks.map((hunk) => ({ ...hunk, inserted: weRemoved.subtractFrom(hunk.inserted) })),
    ),
  );
}

function inserted(hunks: readonly Hunk[]): Run[] {
  return hunks.flatMap((hunk) => hunk.inserted);
}

function removed(base: Rope, hunks: readonly Hunk[]): Run[] {
  return hunks.flatMap(({ from, to }) => sliceRope(base, from, to));
}

/** Hunks may overlap: all that any of them covers goes, and their insertions follow in order. */
function applyHunks(base: Rope, hunks: readonly Hunk[]): Rope {
  const joined: { from: number; to: number; stretches: (readonly Run[])[] }[] = [];
  for (const { from, to, inserted } of hunks.toSorted((a, b) => a.from - b.from || laterFirst(a, b))) {
    const last = joined.at(-1);
    if (last && from <= last.to) {
      last.to = Math.max(last.to, to);
      last.stretches.push(inserted);
    } else joined.push({ from, to, stretches: [inserted] });
  }
  return joined.reduceRight(
    (rope, { from, to, stretches }) => replaceRuns(rope, from, to, stretches.flat()),
    base,
  );
}

/** A stretch ranks by its oldest id, which stays the same as more is typed at either of its ends. */
function laterFirst(a: Hunk, b: Hunk): number {
  const oldest = ({ inserted }: Hunk): State =>
    inserted.map(RUNS.key).reduce((least, id) => (compareKeys(id, least) < 0 ? id : least), {});
  return compareKeys(oldest(b), oldest(a));
}
