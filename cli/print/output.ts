import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { types } from "node:util";
import { printable } from "../../src/errors.js";
import { terminal } from "./terminal.js";

const WRITE_LENGTH = 16 * 1024;
const COLORS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

/** Colour travels beside the text and never in it, so that all text can be made printable. */
export type Span = string | { readonly text: string; readonly color: keyof typeof COLORS };
export type Line = string | readonly Span[];

export function paint(color: keyof typeof COLORS, text: string): Span {
  return { text, color };
}

/** Prints lines as they come, and takes no more of them than the reader does. */
export async function printLines(lines: Iterable<Line>): Promise<void> {
  const { stdout, env } = terminal();
  const hasColor = stdout.isTTY === true && !env.NO_COLOR && env.TERM !== "dumb";
  const render = (span: Span): string => {
    if (typeof span === "string") return printable(span);
    return hasColor ? `\x1b[${COLORS[span.color]}m${printable(span.text)}\x1b[m` : printable(span.text);
  };
  let text = "";
  const write = async (): Promise<void> => {
    const isReady = stdout.write(text);
    text = "";
    if (!isReady) await once(stdout, "drain");
  };
  try {
    for (const line of lines) {
      text += `${[line].flat().map(render).join("")}\n`;
      if (text.length >= WRITE_LENGTH) await write();
    }
  } finally {
    await write();
  }
}

/** JSON has a negative zero, but `JSON.stringify` does not write it. This stands in for it meanwhile. */
const NEGATIVE_ZERO = randomUUID();

/** JSON in which what JSON lacks is an object with one `$` key. Dates are ISO strings. */
export function toJson(value: unknown, indent = 2): string {
  return JSON.stringify(
    value,
    function (this: Record<string, unknown>, key, item: unknown) {
      if (item === null && types.isDate(this[key])) return { $date: "invalid" };
      if (item === undefined) return { $undefined: "" };
      if (typeof item === "bigint") return { $bigint: String(item) };
      if (Object.is(item, -0)) return NEGATIVE_ZERO;
      if (typeof item === "number" && !Number.isFinite(item)) return { $number: String(item) };
      return types.isUint8Array(item) ? { $bytes: Buffer.from(item).toString("base64") } : item;
    },
    indent,
  ).replaceAll(`"${NEGATIVE_ZERO}"`, "-0");
}

/** The lines of a JSON array with an item on each. */
export function* jsonArray(items: Iterable<unknown>): Generator<string> {
  let previous: string | undefined;
  for (const item of items) {
    yield previous === undefined ? "[" : `  ${previous},`;
    previous = toJson(item, 0);
  }
  yield previous === undefined ? "[]" : `  ${previous}\n]`;
}

/** A line for each item, made only when it is printed. */
export function* mapped<T>(items: Iterable<T>, line: (item: T) => Line): Generator<Line> {
  for (const item of items) yield line(item);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** Reports a problem on standard error. */
export function complain(message: string): void {
  terminal().stderr.write(`mrdt: ${printable(message)}\n`);
}

export function onWarning({ message }: Error): void {
  complain(`warning: ${message}`);
}
