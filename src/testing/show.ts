import { types } from "node:util";
import { quote } from "../errors.js";

/** Values in messages are cut to this many characters. */
const MAX_SHOWN = 160;

/**
 * All that can be seen of a value, on one line that is safe in a terminal. Two values count as equal when they
 * show the same. Classes are left out, and so is the order of an object's keys, a `Set` and a `Map`.
 */
export function show(value: unknown, parents: readonly unknown[] = []): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function" || typeof value === "symbol") return `[${typeof value}]`;
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : String(value);
  if (parents.includes(value)) return `[cycle ${parents.length - parents.indexOf(value)}]`;
  if (types.isDate(value)) return `Date(${value.toJSON()})`;
  if (types.isUint8Array(value)) return `Bytes(${Buffer.from(value).toString("hex")})`;

  const path = [...parents, value];
  const part = (item: unknown): string => show(item, path);
  const unordered = (parts: string[]): string => `{${parts.sort().join(", ")}}`;
  if (types.isSet(value)) return `Set${unordered(Array.from(value, part))}`;
  if (types.isMap(value)) return `Map${unordered(Array.from(value, ([k, v]) => `${part(k)} => ${part(v)}`))}`;
  if ("toJSON" in value && typeof value.toJSON === "function") return part(value.toJSON());
  if (Symbol.iterator in value) return `[${Array.from(value as Iterable<unknown>, part).join(", ")}]`;
  return unordered(Object.entries(value).map(([key, item]) => `${showName(key)}: ${part(item)}`));
}

export function showName(name: string): string {
  return /^[\w ]+$/.test(name) ? name : quote(name);
}

/** Shortens what `show` gave. With `other`, it keeps the place where the two first differ. */
export function brief(shown: string, other = ""): string {
  if (shown.length <= MAX_SHOWN) return shown;
  let same = 0;
  while (same < shown.length && shown[same] === other[same]) same++;
  const from = Math.max(0, same - MAX_SHOWN / 2);
  const rest = from + MAX_SHOWN < shown.length ? "…" : "";
  return `${from > 0 ? "…" : ""}${shown.slice(from, from + MAX_SHOWN).toWellFormed()}${rest}`;
}

/** The text of somebody else's error, with nothing that a terminal would act on. */
export function showError(error: unknown): string {
  const text = error instanceof Error ? error.message : show(error);
  return text.replace(/[^\P{Cc}\n]|[\p{Bidi_Control}\u2028\u2029]/gu, (char) => quote(char).slice(1, -1));
}
