import { describeValue, invalidArgument, MrdtError } from "../errors.js";

/** `what` starts a sentence: "An index into this list". */
export function checkRange(what: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  const rule = max < min ? "cannot be given, since it is empty" : `must be an integer from ${min} to ${max}`;
  throw new MrdtError("OUT_OF_RANGE", `${what} ${rule}, but got ${describeValue(value)}.`);
}

export function checkChange(change: unknown): void {
  if (typeof change !== "function") throw invalidArgument("a function that returns the new value", change);
}

/** An index as `slice` takes it: counted from the end if negative, and clamped. */
export function sliceIndex(index: number, length: number): number {
  const whole = Math.trunc(index) || 0;
  return whole < 0 ? Math.max(length + whole, 0) : Math.min(whole, length);
}
