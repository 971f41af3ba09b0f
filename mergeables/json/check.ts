import { invalidValue, MrdtError, within } from "../../src/errors.js";
import { checkDense, checkStringKeys, isPlainObject } from "../../src/type/encoding/plain.js";
import { isDecoded, type Json, MAX_DEPTH } from "./node.js";

/** Refuses what `JSON.stringify` would drop or change. Parts that came from a store are not looked at again. */
export function checkJson(value: unknown, depth = 0): asserts value is Json {
  if (value === null || typeof value === "string" || typeof value === "boolean" || Number.isFinite(value))
    return;
  if (!Array.isArray(value) && !isPlainObject(value))
    throw invalidValue(
      "JSON (null, a boolean, a finite number, a string, an array or a plain object)",
      value,
    );
  if (isDecoded(value)) return;
  checkDepth(depth);
  if (Array.isArray(value)) checkDense(value);
  else checkStringKeys(value);
  for (const [key, part] of Array.isArray(value) ? value.entries() : Object.entries(value))
    within(key, () => checkJson(part, depth + 1));
}

export function checkDepth(depth: number): void {
  if (depth < MAX_DEPTH) return;
  const reason = `JSON may nest ${MAX_DEPTH} deep, but this goes deeper or contains itself.`;
  throw new MrdtError("INVALID_VALUE", reason, { path: [] });
}
