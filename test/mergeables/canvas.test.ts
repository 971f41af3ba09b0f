import { inspect } from "node:util";
import fc from "fast-check";
import { canvas, openStore } from "mrdt";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import { codeOf, counts, merged, pair, plain, range, runs, tempPath } from "../support/index.js";

const [WIDTH, HEIGHT] = [13, 9];
const POINTS = range(WIDTH * HEIGHT).map((i) => [i % WIDTH, Math.floor(i / WIDTH)]);
const pixelsOf = (value) => POINTS.map(([x, y]) => value.get(x, y));
const channels = (color) => [...Buffer.from(color.slice(1), "hex")];

const [place, length] = [fc.integer({ min: -4, max: 16 }), fc.nat(12)];
const color = fc.constantFrom("#ffffff", "#c80000", "#646400", "#000015");
const fill = fc.record({ fill: fc.boolean() });
const shapes = fc.array(
  fc.oneof(
    fc.tuple(fc.constant("rectangle"), place, place, length, length, color, fill),
    fc.tuple(fc.constant("circle"), place, place, length, color, fill),
    fc.tuple(fc.constant("line"), place, place, place, place, color),
  ),
  { maxLength: 4 },
);

/** Whether each shape has a pixel. */
const COVERS = {
  rectangle: (x, y, left, top, w, h, _, { fill }) =>
    x >= left &&
    x < left + w &&
    y >= top &&
    y < top + h &&
    (fill || x === left || y === top || x === left + w - 1 || y === top + h - 1),
  circle(x, y, cx, cy, radius, _, { fill }) {
    const distance = Math.round(Math.hypot(x - cx, y - cy));
    return fill ? distance <= radius : distance === radius;
  },
  line(x, y, x0, y0, x1, y1) {
    const steps = Math.max(Math.abs(x1 - x0), Math.abs(y1 - y0), 1);
    const along = (from, to, i) => Math.round((from * (steps - i) + to * i) / steps);
    return range(steps + 1).some((i) => x === along(x0, x1, i) && y === along(y0, y1, i));
  },
};

function draw(type, state, list) {
  let [value, model] = [type.read(state), pixelsOf(type.read(state))];
  for (const [kind, ...args] of list) {
    value = value[kind](...args);
    const ink = args.find((arg) => typeof arg === "string");
    model = model.map((old, i) => (COVERS[kind](...POINTS[i], ...args) ? ink : old));
  }
  expect(pixelsOf(value)).toEqual(model);
  return { state: type.write(value, state, ""), model };
}

test.each([
  ["additive", (a, b) => Math.min(a + b, 255)],
  ["average", (a, b) => Math.floor((a + b) / 2)],
])("drawing and %s merging agree with an array of pixels, and so does the PNG", (mix, channel) => {
  const type = canvas({ width: WIDTH, height: HEIGHT, mix });
  fc.assert(
    fc.property(shapes, shapes, shapes, (start, left, right) => {
      const base = draw(type, type.initial, start);
      const [ours, theirs] = [draw(type, base.state, left), draw(type, base.state, right)];
      const expected = base.model.map((old, i) => {
        const [a, b] = [ours.model[i], theirs.model[i]];
        return a === old || b === old
          ? channels(a === old ? b : a)
          : channels(a).map((value, c) => channel(value, channels(b)[c]));
      });
      const result = type.read(type.merge(base.state, ours.state, theirs.state));
      expect(pixelsOf(result).map(channels)).toEqual(expected);
      expect([...PNG.sync.read(Buffer.from(result.toPNG())).data]).toEqual(
        expected.flatMap((rgb) => [...rgb, 255]),
      );
    }),
    runs(40),
  );
});

test("equal colours add up, and a canvas prints", async () => {
  const dot = (c) => c.set(0, 0, "#400000");
  const result = await merged(canvas({ width: 1, height: 1, background: "#000000" }), undefined, dot, dot);
  expect(plain(result)).toEqual({
    width: 1,
    height: 1,
    background: "#000000",
    squares: [[0, 0, 1, "#800000"]],
  });
  expect(inspect(result)).toBe("Canvas(1 × 1)");
});

test("equal pictures are stored alike", async () => {
  const { a, b } = await pair(canvas({ width: 200, height: 200 }));
  const [ring, disc] = [
    (c) => c.circle(99, 99, 80, "#ff0000"),
    (c) => c.circle(99, 99, 80, "#ff0000", { fill: true }),
  ];
  await a.update(disc);
  await b.update(ring);
  await b.update((c) => c.circle(99, 99, 79, "#ff0000", { fill: true }));
  expect(b.digest).toBe(a.digest);
  expect(
    await a.update((c) => ring(c.line(99, 99, 120, 99, "#000000").line(99, 99, 120, 99, "#FF0000"))),
  ).toBe([...a.log()][0].id);
  expect([...a.log()].filter(({ kind }) => kind === "edit")).toHaveLength(1);
});

test("on a busy canvas of 4,096 by 4,096, small strokes store and merge few objects", async () => {
  const [type, dir] = [canvas({ width: 4096, height: 4096 }), tempPath()];
  const busy = (c) => range(8).reduce((next, i) => next.line(0, i * 500, 4095, 4095 - i * 500, "#000000"), c);
  const { store, a, b } = await pair(type, busy, { dir });
  const { written } = counts(store);
  await a.update((c) => c.circle(2048, 2048, 3, "#ff0000"));
  await b.update((c) => c.set(2051, 2048, "#0000ff"));
  expect(counts(store).written - written).toBeLessThan(written / 10);
  await store.close();
  const again = await openStore({ type, dir });
  const ours = await again.replica("a");
  await ours.pull(await again.replica("b"));
  expect(ours.value.get(2051, 2048)).toBe("#ff00ff");
  await again.close();
  expect(counts(again).read).toBeLessThan(written / 10);
});

test("bad canvases, shapes and colours are refused", async () => {
  const size = { width: 4, height: 4 };
  const { a } = await pair(canvas(size));
  const c = a.value;
  const refusals = {
    INVALID_TYPE: [
      () => canvas({ width: 0, height: 4 }),
      () => canvas({ width: 4 }),
      () => canvas({ ...size, mix: "toString" }),
    ],
    INVALID_ARGUMENT: [
      () => canvas(),
      () => c.circle(0, 0, 1, "#000000", { filled: true }),
      () => c.circle(0, 0, 1, "#000000", { fill: 1 }),
    ],
    INVALID_VALUE: [() => c.set(0, 0, "red"), () => a.update(() => canvas({ width: 8, height: 4 }).empty)],
    OUT_OF_RANGE: [
      () => c.get(4, 0),
      () => c.line(0, 0, 0.5, 1, "#000000"),
      () => c.circle(0, 0, -1, "#000000"),
    ],
  };
  for (const [code, calls] of Object.entries(refusals))
    for (const call of calls) expect(await codeOf(call)).toBe(code);
});
