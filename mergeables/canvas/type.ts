import { checkOptions, describeValue, invalidValue, MrdtError } from "../../src/errors.js";
import type { Mergeable } from "../../src/type/contract.js";
import { defineType } from "../../src/type/define.js";
import { own, sameState } from "../../src/type/encoding/state.js";
import { formatColor, MIXES, parseColor } from "./color.js";
import { changedSquares, mergeQuads, type Square, seal, verifyQuad } from "./quadtree.js";
import { CanvasValue } from "./value.js";

/** Making a PNG of this width and height takes 256 MiB. */
const MAX_SIDE = 8192;

export interface CanvasOptions {
  readonly width: number;
  readonly height: number;
  /** How two colours that were put on one pixel concurrently mix, channel by channel. By default `"additive"`. */
  readonly mix?: "additive" | "average";
  /** By default `"#ffffff"`. */
  readonly background?: string;
}

/** A picture, stored as a quadtree. Where both sides painted a pixel, their colours mix. */
export function canvas(options: CanvasOptions): Mergeable<CanvasValue> {
  checkOptions(options, ["width", "height", "mix", "background"], "canvas()");
  const { width, height, mix = "additive", background = "#ffffff" } = options;
  const refuse = (expected: string, found: unknown): never => {
    throw new MrdtError("INVALID_TYPE", `canvas() needs ${expected}, but got ${describeValue(found)}.`);
  };
  for (const [name, length] of Object.entries({ width, height })) {
    if (!Number.isInteger(length) || length < 1 || length > MAX_SIDE)
      refuse(`a ${name} from 1 to ${MAX_SIDE}`, length);
  }
  const mixer = own(MIXES, mix) ?? refuse('"additive" or "average" for mix', mix);
  const side = 2 ** (32 - Math.clz32(Math.max(width, height) - 1));
  const frame = { width, height, background: parseColor(background), square: { x: 0, y: 0, side } };

  return defineType({
    builtIn: true,
    description: { kind: "canvas", width, height, mix, background: formatColor(frame.background) },
    initial: frame.background,
    read: (state) => new CanvasValue(frame, state),
    write(view, previous) {
      if (!(view instanceof CanvasValue) || !sameState(view.frame as never, frame))
        throw invalidValue(`a value of canvas(), ${width} by ${height} on ${background}`, view);
      return view.root === previous ? previous : seal(view.root);
    },
    merge: (...states) => seal(mergeQuads(mixer, side, ...states)),
    // A pixel that was painted or mixed since keeps its colour.
    revert: ({ before, after, now }) =>
      new CanvasValue(
        frame,
        mergeQuads((ours) => ours, side, after, now, before),
      ),
    verify: (before, after, verifier) => verifyQuad(before, after, frame.square, frame, verifier),
    diff(before, after) {
      let [x, y, right, bottom] = [side, side, 0, 0];
      const isInBox = (square: Square): boolean =>
        square.x >= x && square.y >= y && square.x + square.side <= right && square.y + square.side <= bottom;
      for (const square of changedSquares(before, after, frame.square, isInBox)) {
        [x, y] = [Math.min(x, square.x), Math.min(y, square.y)];
        [right, bottom] = [Math.max(right, square.x + square.side), Math.max(bottom, square.y + square.side)];
      }
      return right > x ? [{ detail: { kind: "paint", x, y, width: right - x, height: bottom - y } }] : [];
    },
  });
}
