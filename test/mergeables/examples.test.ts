import { readFileSync } from "node:fs";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import { node, tempPath } from "../support/index.js";

test("the drawing mixes concurrent strokes, and writes a PNG", () => {
  const file = tempPath("drawing.png");
  expect(node("dist/examples/drawing.js", file).stdout).toBe(
    `Alice and Bob: #ffff00\nAll three: #ffffff\nAlice over Bob: #ff0000\nWrote ${file}\n`,
  );
  const { width, height, data } = PNG.sync.read(readFileSync(file));
  const at = (x, y) => data.toString("hex", 4 * (y * width + x), 4 * (y * width + x + 1));
  expect([width, height, at(0, 0), at(311, 8), at(160, 170)]).toEqual([
    320,
    240,
    "000000ff",
    "ff00ffff",
    "00ffffff",
  ]);
});

test("the shopping list loses the milk, gains the candy, and keeps the larger number of eggs", () => {
  expect(node("dist/examples/shopping-list.js").stdout).toBe(
    "Alice: 1 milk, 13 eggs\nBob: 18 eggs, 1 candy\nBoth: 18 eggs, 1 candy\n",
  );
});
