import { types } from "node:util";
import { invalidValue, MrdtError, within } from "../../errors.js";
import { escapeKey, isArray, isObject, malformed, type State, unescapeKey } from "./state.js";

/** Also ends a cycle. */
const MAX_DEPTH = 256;

const PLAIN = "plain data (JSON, undefined, bigint, Date or Uint8Array)";

/** How the values that JSON lacks are read back from `{ "<marker>": text }`. */
const REVIVERS: Readonly<Record<string, (text: string) => unknown>> = {
  $undefined: () => undefined,
  $number: Number,
  $bigint: (text) => {
    if (!/^-?\d+$/.test(text)) throw malformed("bigint");
    return BigInt(text);
  },
  $date: (text) => new Date(text),
  $bytes: (text) => new Uint8Array(Buffer.from(text, "base64")),
};

/** Plain data as JSON. Refuses whatever would not come back exactly. */
export function encodePlain(value: unknown, depth = 0): State {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (value === undefined) return { $undefined: "" };
  if (typeof value === "bigint") return { $bigint: String(value) };
  if (typeof value === "number") {
    if (Object.is(value, -0)) return { $number: "-0" };
    return Number.isFinite(value) ? value : { $number: String(value) };
  }
  if (types.isDate(value)) return { $date: value.toJSON() ?? "invalid" };
  if (types.isUint8Array(value)) return { $bytes: Buffer.from(value).toString("base64") };
  if (depth >= MAX_DEPTH) {
    const reason = `plain data may nest ${MAX_DEPTH} deep, but this goes deeper or contains itself.`;
    throw new MrdtError("INVALID_VALUE", reason, { path: [] });
  }
  if (Array.isArray(value)) {
    checkDense(value);
    return Array.from(value, (item, i) => within(i, () => encodePlain(item, depth + 1)));
  }
  if (!isPlainObject(value)) throw invalidValue(PLAIN, value);
  checkStringKeys(value);
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [
      escapeKey(key),
      within(key, () => encodePlain(item, depth + 1)),
    ]),
  );
}

export function checkDense(value: readonly unknown[]): void {
  const keys = Object.keys(value);
  if (keys.length !== value.length || keys.some((key, i) => key !== String(i))) {
    throw invalidValue("an array without holes or extra properties", value);
  }
}

export function checkStringKeys(value: object): void {
  if (
    Object.getOwnPropertySymbols(value).some((key) => Object.prototype.propertyIsEnumerable.call(value, key))
  ) {
    throw invalidValue("an object without symbol keys", value);
  }
}

/** A new copy, which the caller may mutate. */
export function decodePlain(state: State, depth = 0): unknown {
  if (typeof state !== "object" || state === null) return state;
  if (depth > MAX_DEPTH) throw malformed("value");
  if (isArray(state)) return state.map((item) => decodePlain(item, depth + 1));
  if (!isObject(state)) throw malformed("value");
  const entries = Object.entries(state);
  const [marker, text] = entries[0] ?? [""];
  if (/^\$(?!\$)/.test(marker)) {
    const revive = REVIVERS[marker];
    if (!revive || typeof text !== "string") throw malformed("value");
    return revive(text);
  }
  return Object.fromEntries(entries.map(([key, item]) => [unescapeKey(key), decodePlain(item, depth + 1)]));
}

/** Freezes plain data, and tells whether that made it immutable: dates and bytes cannot be frozen. */
export function freezePlain(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return true;
  if (types.isDate(value) || types.isUint8Array(value)) return false;
  return Object.values(Object.freeze(value)).map(freezePlain).every(Boolean);
}

/** Also true for the objects of another realm, such as a test runner's sandbox. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: object | null = Object.getPrototypeOf(value);
  return prototype === null || (Object.getPrototypeOf(prototype) === null && "isPrototypeOf" in prototype);
}
