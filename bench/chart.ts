import type { Row } from "./benchmark.js";
import { format } from "./report.js";
import { LIBRARIES, type LibraryName } from "./support/comparison.js";

const WIDTH = 860;
const LEFT = 300;
const RIGHT = WIDTH - 36;
const TOP = 48;
const ROW_HEIGHT = 52;
/** Each library has a lane within a row, so that equal times do not hide one another. */
const LANE = 10;

/** Shapes differ too, for those who cannot tell the colours apart. */
const MARKS: Readonly<Record<LibraryName, readonly [color: string, path: string]>> = {
  mrdt: ["#0b62c4", "m-6 0a6 6 0 1 0 12 0a6 6 0 1 0 -12 0"],
  Yjs: ["#d98200", "m-4.5 -4.5h9v9h-9z"],
  Loro: ["#14866d", "m0 -6l6 6l-6 6l-6 -6z"],
  Automerge: ["#a3508f", "m0 -5.5l6 10h-12z"],
};

const mark = (name: LibraryName, x: number, y: number): string =>
  `<path d="M${x.toFixed(1)} ${y}${MARKS[name][1]}" fill="${MARKS[name][0]}"/>`;

const label = (words: string, x: number, y: number, anchor: "start" | "middle" | "end"): string =>
  `<text x="${x.toFixed(1)}" y="${y + 5}" text-anchor="${anchor}">${words}</text>`;

/** An SVG picture of each library's time in each row, on a logarithmic scale. */
export function chart(rows: readonly Row[]): string {
  const exponentOf = ({ cells }: Row, name: LibraryName): number => {
    const cell = cells[name];
    return typeof cell === "object" ? Math.log10(cell.value) : Number.NaN;
  };
  const exponents = rows.flatMap((row) => LIBRARIES.map((name) => exponentOf(row, name)));
  const [least, most] = [Math.floor(Math.min(...exponents)), Math.ceil(Math.max(...exponents))];
  const xOf = (exponent: number): number => LEFT + ((exponent - least) / (most - least)) * (RIGHT - LEFT);
  const middleOf = (index: number): number => TOP + (index + 0.5) * ROW_HEIGHT;
  const bottom = TOP + rows.length * ROW_HEIGHT;
  const height = bottom + 56;
  const title = "Median time, on a logarithmic scale. Further left is faster.";

  const bands = rows.map(
    (_, i) =>
      `<rect y="${TOP + i * ROW_HEIGHT}" width="${WIDTH}" height="${ROW_HEIGHT}" fill="${i % 2 ? "#fff" : "#f4f6f8"}"/>`,
  );
  const grid = Array.from({ length: most - least + 1 }, (_, i) => least + i).flatMap((exponent) => [
    `<path d="M${xOf(exponent).toFixed(1)} ${TOP}V${bottom}" stroke="#d0d7de"/>`,
    label(format({ value: 10 ** exponent, unit: "ms" }), xOf(exponent), bottom + 14, "middle"),
  ]);
  const points = rows.flatMap((row, i) => [
    label(row.label, LEFT - 16, middleOf(i), "end"),
    ...LIBRARIES.map((name, lane) =>
      mark(name, xOf(exponentOf(row, name)), middleOf(i) + (lane - 1.5) * LANE),
    ),
  ]);
  const legend = LIBRARIES.flatMap((name, i) => [
    mark(name, LEFT + 6 + i * 90, 24),
    label(name, LEFT + 18 + i * 90, 24, "start"),
  ]);

  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" height="${height}" font-family="Helvetica, Arial, sans-serif" font-size="14" fill="#1f2328">`,
    `<title>${title}</title>`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    ...bands,
    ...grid,
    ...points,
    ...legend,
    label(title, (LEFT + RIGHT) / 2, bottom + 38, "middle"),
    "</svg>\n",
  ].join("\n");
}
