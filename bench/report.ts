import { cpus } from "node:os";
import type { Quantity, Row } from "./benchmark.js";

const SCALES: Readonly<Record<Quantity["unit"], readonly (readonly [factor: number, suffix: string])[]>> = {
  ms: [
    [1e3, " s"],
    [1, " ms"],
  ],
  bytes: [
    [1e6, " MB"],
    [1e3, " KB"],
    [1, " B"],
  ],
  "×": [[1, " ×"]],
  "": [[1, ""]],
};

export function format(cell: Quantity | string | undefined): string {
  if (typeof cell !== "object") return cell ?? "";
  if (!Number.isFinite(cell.value)) return "–";
  const scales = SCALES[cell.unit];
  const [factor, suffix] = scales.find(([least]) => cell.value >= least) ?? scales.at(-1) ?? [1, ""];
  return (cell.value / factor).toLocaleString("en-US", { maximumSignificantDigits: 3 }) + suffix;
}

function verdict({ cells, target }: Row): string {
  const cell = target && cells[target.column];
  if (!target || typeof cell !== "object") return "";
  const limit = `≤ ${format({ value: target.limit, unit: cell.unit })}`;
  if (!Number.isFinite(cell.value)) return limit;
  return `${limit}: ${cell.value <= target.limit ? "met" : "**missed**"}`;
}

/** Markdown, by the table's name. */
export function tables(rows: readonly Row[]): Map<string, string> {
  const names = new Set(rows.map((row) => row.table));
  return new Map(Array.from(names, (name) => [name, table(rows.filter((row) => row.table === name))]));
}

function table(rows: readonly Row[]): string {
  const columns = [...new Set(rows.flatMap((row) => Object.keys(row.cells)))];
  const hasTargets = rows.some((row) => row.target);
  const header = ["", ...columns, ...(hasTargets ? ["target"] : [])];
  const body = rows.map((row) => [
    row.label,
    ...columns.map((column) => format(row.cells[column])),
    ...(hasTargets ? [verdict(row)] : []),
  ]);
  const widths = header.map((title, i) =>
    Math.max(title.length, ...body.map((line) => line[i]?.length ?? 0)),
  );
  return [header, widths.map((width) => "-".repeat(width)), ...body]
    .map((line) => `| ${line.map((cell, i) => cell.padEnd(widths[i] ?? 0)).join(" | ")} |`)
    .join("\n");
}

export function hardware(): string {
  return `${cpus().length} cores of ${cpus()[0]?.model.trim()}, ${process.platform}, Node ${process.versions.node}`;
}
