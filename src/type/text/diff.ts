import type { Difference } from "../contract.js";
import { diffRopes } from "./hunks.js";
import { type Rope, type Run, sliceRope } from "./rope.js";

/** Code units compared at a time, so that texts which differ early are not loaded whole. */
const BLOCK = 4096;

export function textOf(runs: readonly Run[]): string {
  return runs.map((run) => run[2]).join("");
}

/**
 * Deletions and insertions, each with its index in the text that those before it leave. Where hunks only
 * retype what was there, there are none.
 */
export function* diffTexts(before: Rope, after: Rope): Generator<Difference> {
  const hunks = diffRopes(before, after).map(({ from, to, inserted }) => ({
    from,
    to,
    text: textOf(inserted),
  }));
  let shift = 0;
  let group: (typeof hunks)[number][] = [];
  let balance = 0;
  for (const hunk of hunks) {
    group.push(hunk);
    balance += hunk.text.length - (hunk.to - hunk.from);
    // Once as much has come as has gone, the two texts are in step again.
    if (balance !== 0 && hunk !== hunks.at(-1)) continue;
    const isRetyped = balance === 0 && sameText(before, after, (group[0] ?? hunk).from, hunk.to);
    for (const { from, to, text } of isRetyped ? [] : group) {
      const [index, gone] = [from + shift, textOf(sliceRope(before, from, to))];
      if (gone === text) continue;
      if (gone) yield { detail: { kind: "delete", index, text: gone } };
      if (text) yield { detail: { kind: "insert", index, text } };
      shift += text.length - gone.length;
    }
    group = [];
  }
}

function sameText(a: Rope, b: Rope, from: number, to: number): boolean {
  for (let at = from; at < to; at += BLOCK) {
    const end = Math.min(at + BLOCK, to);
    if (textOf(sliceRope(a, at, end)) !== textOf(sliceRope(b, at, end))) return false;
  }
  return true;
}
