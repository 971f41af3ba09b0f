import { isCount } from "../../src/type/btree/node.js";
import type { Verifier } from "../../src/type/contract.js";
import { Link } from "../../src/type/encoding/chunk.js";
import { isArray, MAX_INLINE, malformed, type State, sameState } from "../../src/type/encoding/state.js";
import type { Rgb } from "./color.js";
import type { Region } from "./shapes.js";

/*
 * A quad is the state of a square whose side is a power of two: one colour, or an array of its four quarters in
 * reading order, or a link to such an array. Four quarters of one colour are always that colour.
 */

export interface Square {
  readonly x: number;
  readonly y: number;
  readonly side: number;
}

function isColor(quad: State): quad is Rgb {
  return isCount(quad) && quad <= 0xffffff;
}

function quartersOf(quad: State, side: number): readonly State[] {
  const quarters =
    quad instanceof Link ? quad.load().rows[0] : isColor(quad) ? [quad, quad, quad, quad] : quad;
  if (!isArray(quarters) || quarters.length !== 4 || side === 1) throw malformed("canvas");
  return quarters;
}

function quarter({ x, y, side }: Square, i: number): Square {
  return { x: x + ((i & 1) * side) / 2, y: y + ((i >> 1) * side) / 2, side: side / 2 };
}

function join(quarters: readonly State[]): State {
  const first = quarters[0] as State;
  return isColor(first) && quarters.every((quad) => quad === first) ? first : quarters;
}

/** Visits only the quads on the region's edge. */
export function paint(quad: State, square: Square, region: Region, color: Rgb): State {
  const { x, y, side } = square;
  const cover =
    quad === color ? "none" : region({ left: x, top: y, right: x + side - 1, bottom: y + side - 1 });
  if (cover !== "some") return cover === "all" ? color : quad;
  const before = quartersOf(quad, side);
  const after = before.map((part, i) => paint(part, quarter(square, i), region, color));
  return after.every((part, i) => part === before[i]) ? quad : join(after);
}

export function colorAt(quad: State, side: number, x: number, y: number): Rgb {
  if (isColor(quad)) return quad;
  const half = side / 2;
  return colorAt(quartersOf(quad, side)[(x & half ? 1 : 0) + (y & half ? 2 : 0)] as State, half, x, y);
}

/** The squares of one colour each. */
export function* squares(root: State, whole: Square): Generator<[Square, Rgb]> {
  const waiting: [State, Square][] = [[root, whole]];
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const [quad, square] = next;
    if (isColor(quad)) yield [square, quad];
    else
      waiting.push(
        ...quartersOf(quad, square.side)
          .map((part, i): [State, Square] => [part, quarter(square, i)])
          .reverse(),
      );
  }
}

/** Moves each large quad into a chunk of its own, from the bottom up. So equal pictures are stored alike. */
export function seal(quad: State): State {
  if (!isArray(quad)) return quad;
  const quarters = quad.map(seal);
  return JSON.stringify(quarters).length > MAX_INLINE ? Link.to([quarters]) : quarters;
}

/** The squares in which two pictures differ at every pixel, but for those within one that `isKnown`. */
export function* changedSquares(
  before: State,
  after: State,
  square: Square,
  isKnown: (square: Square) => boolean,
): Generator<Square> {
  if (isKnown(square) || sameState(before, after)) return;
  if (isColor(before) && isColor(after)) return yield square;
  const next = quartersOf(after, square.side);
  for (const [i, part] of quartersOf(before, square.side).entries())
    yield* changedSquares(part, next[i] as State, quarter(square, i), isKnown);
}

/** The part of the root's square that can be painted, and the colour of the rest. */
interface Bounds {
  readonly width: number;
  readonly height: number;
  readonly background: Rgb;
}

export function verifyQuad(
  before: State,
  after: State,
  square: Square,
  bounds: Bounds,
  verifier: Verifier,
): void {
  if (sameState(before, after)) return;
  const { x, y, side } = square;
  const [width, height] = [Math.min(bounds.width - x, side), Math.min(bounds.height - y, side)];
  if (isColor(after)) {
    if (after !== bounds.background && Math.min(width, height) < side) throw malformed("canvas");
    return;
  }
  const verify = (): void => {
    const [olds, quarters] = [quartersOf(before, side), quartersOf(after, side)];
    const isWhole = !(after instanceof Link) || after.load().rows.length === 1;
    if (!isWhole || join(quarters) !== quarters) throw malformed("canvas");
    for (const [i, quad] of quarters.entries())
      verifyQuad(olds[i] as State, quad, quarter(square, i), bounds, verifier);
  };
  if (after instanceof Link) verifier.shared(bounds, `${after.id} ${side} ${width} ${height}`, verify);
  else verify();
}

/** Mixes the pixels that both sides changed. */
export function mergeQuads(
  mix: (a: Rgb, b: Rgb) => Rgb,
  side: number,
  base: State,
  ours: State,
  theirs: State,
): State {
  if (sameState(base, ours)) return theirs;
  if (sameState(base, theirs)) return ours;
  if (isColor(base) && isColor(ours) && isColor(theirs)) return mix(ours, theirs);
  const [left, right] = [quartersOf(ours, side), quartersOf(theirs, side)];
  return join(
    quartersOf(base, side).map((part, i) =>
      mergeQuads(mix, side / 2, part, left[i] as State, right[i] as State),
    ),
  );
}
