import { describeValue, MrdtError } from "../../src/errors.js";

/** Red, green and blue in one number: `0xrrggbb`. */
export type Rgb = number;

export function parseColor(color: unknown): Rgb {
  if (typeof color === "string" && /^#[0-9a-f]{6}$/i.test(color)) return Number.parseInt(color.slice(1), 16);
  throw new MrdtError(
    "INVALID_VALUE",
    `A colour must be written as "#rrggbb", but got ${describeValue(color)}.`,
  );
}

export function formatColor(rgb: Rgb): string {
  return `#${rgb.toString(16).padStart(6, "0")}`;
}

function byChannel(mix: (a: number, b: number) => number): (a: Rgb, b: Rgb) => Rgb {
  return (a, b) =>
    [16, 8, 0].reduce((rgb, shift) => rgb | (mix((a >> shift) & 255, (b >> shift) & 255) << shift), 0);
}

export const MIXES = {
  additive: byChannel((a, b) => Math.min(a + b, 255)),
  average: byChannel((a, b) => (a + b) >> 1),
};
