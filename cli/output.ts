import { once } from "node:events";
import { types } from "node:util";
import { printable } from "../src/errors.js";

const WRITE_LENGTH = 16 * 1024;

/** Prints lines as they come, and takes no more of them than the reader does. */
export async function printLines(lines: Iterable<string>): Promise<void> {
  let text = "";
  const write = async (): Promise<void> => {
    const isReady = process.stdout.write(printable(text));
    text = "";
    if (!isReady) await once(process.stdout, "drain");
  };
  try {
    for (const line of lines) {
      text += `${line}\n`;
      if (text.length >= WRITE_LENGTH) await write();
    }
  } finally {
    await write();
  }
}

/** JSON in which what JSON lacks is an object with one `$` key. Dates are ISO strings. */
export function toJson(value: unknown, indent = 2): string {
  return JSON.stringify(
    value,
    function (this: Record<string, unknown>, key, item: unknown) {
      if (item === null && types.isDate(this[key])) return { $date: "invalid" };
      if (item === undefined) return { $undefined: "" };
      if (typeof item === "bigint") return { $bigint: String(item) };
      if (Object.is(item, -0)) return { $number: "-0" };
      if (typeof item === "number" && !Number.isFinite(item)) return { $number: String(item) };
      return types.isUint8Array(item) ? { $bytes: Buffer.from(item).toString("base64") } : item;
    },
    indent,
  );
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

/** Reports a problem on standard error. */
export function complain(message: string): void {
  console.error(`mrdt: ${printable(message)}`);
}

export function onWarning({ message }: Error): void {
  complain(`warning: ${message}`);
}
