import { MrdtError } from "../../errors.js";
import { currentClock, stampAfter } from "../stamp.js";
import { cutRun, fillGap, type Gap, isLowSurrogate, openGap, type Rope, type Run } from "./rope.js";

/**
 * A rope with a gap, and what has been typed into it. Most keystrokes go on where the last one ended. Those only
 * change the runs at the gap, and the tree is not touched until the gap is closed.
 */
export class Typing {
  #closed: Rope | undefined;

  private constructor(
    private readonly gap: Gap,
    private readonly typed: Run | undefined,
  ) {}

  /** Replaces the code units from `from` up to `to` with new ones. */
  static start(rope: Rope, from: number, to: number, text: string): Typing {
    const gap = openGap(rope, from, to);
    const { left, right } = gap;
    if (left && isHighSurrogate(left[2], left[2].length - 1)) throw insidePair(from);
    if (right && isLowSurrogate(right[2], 0)) throw insidePair(to);
    return new Typing(gap, text === "" ? undefined : identify(text, left, right));
  }

  /** The same as `start` on the closed rope, if the edit is typing on or a backspace at the gap. */
  next(from: number, to: number, text: string): Typing | undefined {
    const { gap, typed } = this;
    const { rope, start, end, left, right } = gap;
    if (to !== start + (left?.[2].length ?? 0) + (typed?.[2].length ?? 0)) return undefined;
    if (from === to) {
      if (!typed) return new Typing(gap, identify(text, left, right));
      return extend(typed, text, right) ? new Typing(gap, [typed[0], typed[1], typed[2] + text]) : undefined;
    }
    const last = typed ?? left;
    const kept = (last?.[2].length ?? 0) - (to - from);
    if (text !== "" || !last || kept < (typed ? 0 : 1) || isLowSurrogate(last[2], kept)) return undefined;
    const rest = kept > 0 ? cutRun(last, 0, kept) : undefined;
    return typed ? new Typing(gap, rest) : new Typing({ rope, start, end, left: rest, right }, undefined);
  }

  close(): Rope {
    this.#closed ??= fillGap(this.gap, this.typed ? [this.typed] : []);
    return this.#closed;
  }
}

/** New text gets ids greater than both neighbours'. Typing on at the end of a run extends it. */
function identify(text: string, left: Run | undefined, right: Run | undefined): Run {
  if (left && extend(left, text, right)) return [left[0], left[1] + left[2].length, text];
  const latest = left && (!right || left[0] > right[0]) ? left : right;
  const stamp = stampAfter(latest?.[0]);
  currentClock().openSupply(stamp, text.length);
  return [stamp, 0, text];
}

/** For a run that has arrived. Typing on must not give out ids that a peer has taken, or the edit would be refused. */
export function markTaken([stamp, offset, text]: Run): void {
  const unused = currentClock().supplyOf(stamp);
  if (unused) unused.offset = Math.max(unused.offset, offset + text.length);
}

/** Takes the ids that follow `run` for `text`, if they are free and greater than those on the right. */
function extend(run: Run, text: string, right: Run | undefined): boolean {
  const unused = currentClock().supplyOf(run[0]);
  if (unused?.offset !== run[1] + run[2].length || (right && right[0] >= run[0])) return false;
  if (!Number.isSafeInteger(unused.offset + text.length)) return false;
  unused.offset += text.length;
  return true;
}

function isHighSurrogate(text: string, index: number): boolean {
  return (text.charCodeAt(index) & 0xfc00) === 0xd800;
}

function insidePair(index: number): MrdtError {
  return new MrdtError(
    "OUT_OF_RANGE",
    `Index ${index} is inside a surrogate pair. Use ${index - 1} or ${index + 1}.`,
  );
}
