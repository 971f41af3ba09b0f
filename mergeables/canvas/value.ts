import { createRequire } from "node:module";
import { checkOptions, invalidArgument } from "../../src/errors.js";
import { checkRange } from "../../src/type/arguments.js";
import type { State } from "../../src/type/encoding/state.js";
import { INSPECT } from "../inspect.js";
import { formatColor, parseColor, type Rgb } from "./color.js";
import { colorAt, paint, type Square, squares } from "./quadtree.js";
import { difference, disc, intersection, line, type Region, rectangle } from "./shapes.js";

/** Shapes may reach this far beyond the canvas. Their arithmetic is exact well past it. */
const REACH = 1_000_000;

/** @internal */
export interface Frame {
  readonly width: number;
  readonly height: number;
  readonly background: Rgb;
  /** The root quad. What it has beyond the width and the height stays background. */
  readonly square: Square;
}

type Painted = [x: number, y: number, side: number, color: string];

/** An immutable picture. Colours are `"#rrggbb"`, `(0, 0)` is the top left pixel, and shapes are clipped. */
export class CanvasValue implements Iterable<Painted> {
  /** @internal */
  readonly frame: Frame;
  /** @internal */
  readonly root: State;

  /** @internal */
  constructor(frame: Frame, root: State) {
    this.frame = frame;
    this.root = root;
  }

  get width(): number {
    return this.frame.width;
  }

  get height(): number {
    return this.frame.height;
  }

  get(x: number, y: number): string {
    this.#checkPixel(x, y);
    return formatColor(colorAt(this.root, this.frame.square.side, x, y));
  }

  set(x: number, y: number, color: string): CanvasValue {
    this.#checkPixel(x, y);
    return this.line(x, y, x, y, color);
  }

  /** Both ends are part of it. */
  line(x0: number, y0: number, x1: number, y1: number, color: string): CanvasValue {
    checkNumbers({ x0, y0, x1, y1 }, {});
    return this.#paint(line(x0, y0, x1, y1), color);
  }

  /** Its outline, or with `fill` all of it. */
  rectangle(
    x: number,
    y: number,
    width: number,
    height: number,
    color: string,
    options: { readonly fill?: boolean } = {},
  ): CanvasValue {
    checkNumbers({ x, y }, { width, height });
    const inset = (by: number): Region =>
      rectangle({ left: x + by, top: y + by, right: x + width - 1 - by, bottom: y + height - 1 - by });
    return this.#paint(shape(inset, options), color);
  }

  /** Its outline, or with `fill` all of it. */
  circle(
    x: number,
    y: number,
    radius: number,
    color: string,
    options: { readonly fill?: boolean } = {},
  ): CanvasValue {
    checkNumbers({ x, y }, { radius });
    return this.#paint(
      shape((by) => disc(x, y, radius - by), options),
      color,
    );
  }

  /** The content of a PNG file. */
  toPNG(): Uint8Array {
    // Loaded here, so that programs which make no picture do not wait for it.
    const { PNG } = createRequire(import.meta.url)("pngjs") as typeof import("pngjs");
    const { width, height, background } = this.frame;
    const png = new PNG({ width, height });
    const bytes = (rgb: Rgb): Uint8Array => Uint8Array.of(rgb >> 16, rgb >> 8, rgb, 255);
    png.data.fill(bytes(background));
    for (const [{ x, y, side }, rgb] of this.#painted()) {
      const pixel = bytes(rgb);
      for (let row = y; row < y + side; row++)
        png.data.fill(pixel, 4 * (row * width + x), 4 * (row * width + x + side));
    }
    return PNG.sync.write(png);
  }

  /** The squares that differ from the background. */
  *[Symbol.iterator](): IterableIterator<Painted> {
    for (const [{ x, y, side }, rgb] of this.#painted()) yield [x, y, side, formatColor(rgb)];
  }

  toJSON(): { width: number; height: number; background: string; squares: Painted[] } {
    const { width, height, background } = this.frame;
    return { width, height, background: formatColor(background), squares: [...this] };
  }

  /** @internal */
  [INSPECT](): string {
    return `Canvas(${this.width} × ${this.height}${this.root === this.frame.background ? ", blank" : ""})`;
  }

  *#painted(): Generator<[Square, Rgb]> {
    for (const found of squares(this.root, this.frame.square))
      if (found[1] !== this.frame.background) yield found;
  }

  #checkPixel(x: number, y: number): void {
    checkRange("The x of a pixel", x, 0, this.width - 1);
    checkRange("The y of a pixel", y, 0, this.height - 1);
  }

  #paint(region: Region, color: string): CanvasValue {
    const visible = rectangle({ left: 0, top: 0, right: this.width - 1, bottom: this.height - 1 });
    return new CanvasValue(
      this.frame,
      paint(this.root, this.frame.square, intersection(region, visible), parseColor(color)),
    );
  }
}

function checkNumbers(coordinates: Record<string, number>, lengths: Record<string, number>): void {
  for (const [name, value] of Object.entries(coordinates))
    checkRange(`The ${name} of a shape`, value, -REACH, REACH);
  for (const [name, value] of Object.entries(lengths)) checkRange(`The ${name} of a shape`, value, 0, REACH);
}

/** `inset` gives the filled shape, shrunk by some pixels. */
function shape(inset: (by: number) => Region, options: { readonly fill?: boolean }): Region {
  checkOptions(options, ["fill"], "a shape");
  const { fill = false } = options;
  if (typeof fill !== "boolean") throw invalidArgument("true or false for fill", fill);
  return fill ? inset(0) : difference(inset(0), inset(1));
}
