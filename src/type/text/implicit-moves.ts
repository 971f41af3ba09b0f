import type { Hunk } from "./hunks.js";
import { cutRun, type Rope, type Run, sliceRope } from "./rope.js";
import { idSet, RunIndex } from "./run-index.js";

/*
 * Two versions can order the same concurrent insertions differently, so a side can have moved code units of the
 * base though nobody asked for that. What the other side typed beside them must stay on its side of them.
 */

/** Code units that stood at `was` in the base, and that `hunk` inserts. */
interface ImplicitMove {
  readonly run: Run;
  readonly was: number;
  readonly hunk: Hunk;
}

/** Puts each stretch of new text into the other side's hunk that has taken away its neighbour, if one has. */
export function followImplicitMoves(base: Rope, ours: readonly Hunk[], theirs: readonly Hunk[]): Hunk[] {
  const all = [...ours, ...theirs];
  const [ourMoves, theirMoves] = [implicitMovesOf(base, ours), implicitMovesOf(base, theirs)];
  const inserted = new Map(all.map((hunk) => [hunk, hunk.inserted]));
  const isEmptied = (from: number, to: number): boolean =>
    all
      .toSorted((a, b) => a.from - b.from)
      .reduce((at, hunk) => (hunk.from <= at ? Math.max(at, hunk.to) : at), from) >= to;
  const hosts = new Set([...ourMoves, ...theirMoves].map(({ hunk }) => hunk));

  for (const [hunks, moves] of [
    [ours, theirMoves],
    [theirs, ourMoves],
  ] as const) {
    for (const hunk of hunks.toReversed()) {
      if (hosts.has(hunk) || hunk.inserted.length === 0) continue;
      const { from, to } = hunk;
      // With surviving text in between, no order suits both sides, and only the very neighbour is followed.
      const left = moves.findLast(
        ({ run, was, hunk: host }) =>
          was < from && host.from >= from && (was + run[2].length >= from || isEmptied(to, host.from)),
      );
      const right = moves.find(
        ({ was, hunk: host }) => was >= to && host.from <= from && isEmptied(host.from, from),
      );
      const { run, was, hunk: host } = left ?? right ?? {};
      if (!run || !host || was === undefined) continue;
      // The code unit to stand beside.
      const index = left ? Math.min(run[2].length, from - was) - 1 : 0;
      const neighbour = idSet([cutRun(run, index, index + 1)]);
      const pieces = (inserted.get(host) as Run[]).flatMap((each) => neighbour.split(each));
      const runs = pieces.map((piece) => piece.run);
      const at = pieces.findIndex(({ found }) => found !== undefined) + (left ? 1 : 0);
      inserted.set(host, [...runs.slice(0, at), ...hunk.inserted, ...runs.slice(at)]);
      inserted.set(hunk, []);
    }
  }
  return all.map((hunk) => ({ ...hunk, inserted: inserted.get(hunk) as Run[] }));
}

/** In the side's order. */
function implicitMovesOf(base: Rope, hunks: readonly Hunk[]): ImplicitMove[] {
  const removed = new RunIndex(
    hunks.flatMap(({ from, to }) => {
      let end = from;
      return sliceRope(base, from, to).map((row) => {
        end += row[2].length;
        return { row, at: end - row[2].length };
      });
    }),
  );
  return hunks.flatMap((hunk) =>
    hunk.inserted
      .flatMap((run) => removed.split(run))
      .flatMap(({ run, found }) => (found === undefined ? [] : [{ run, was: found, hunk }])),
  );
}
