import type { InspectOptionsStylized, inspect } from "node:util";

/** The method by which `console.log` asks an object to print itself. */
export const INSPECT: unique symbol = Symbol.for("nodejs.util.inspect.custom");

export type InspectArguments = [depth: number, options: InspectOptionsStylized, print: typeof inspect];

/** Prints a collection as Node prints its own, and loads no more items than it shows. */
export function inspectItems<T>(
  name: string,
  items: Iterable<T> & { readonly size: number },
  [depth, options, print]: InspectArguments,
  format: (item: T, show: (value: unknown) => string) => string = (item, show) => show(item),
): string {
  if (depth !== null && depth < 0) return `[${name}]`;
  const show = (value: unknown): string =>
    print(value, { ...options, depth: depth === null ? null : depth - 1 });
  const parts: string[] = [];
  for (const item of items) {
    if (parts.length >= (options.maxArrayLength ?? Infinity)) {
      parts.push(`... ${items.size - parts.length} more items`);
      break;
    }
    parts.push(format(item, show));
  }
  const line = parts.join(", ");
  const fits = line.length < (options.breakLength ?? 80) && !line.includes("\n");
  const body = fits ? ` ${line} ` : `\n  ${parts.join(",\n").replaceAll("\n", "\n  ")}\n`;
  return `${name}(${items.size}) {${parts.length > 0 ? body : ""}}`;
}
