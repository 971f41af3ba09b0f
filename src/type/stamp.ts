import { randomBytes } from "node:crypto";

/** Marks an edit. No two are equal, and `<` puts the earlier first. Nothing else about its text is promised. */
export type Stamp = string;

/**
 * A stamp is a clock reading and a writer id, such as `0hlq3v9k2ps-Xk3_9aQz`. The clock is hybrid: microseconds of
 * wall time, pushed past whatever it must follow.
 */
const CLOCK_DIGITS = 11;

/**
 * In the year 2246. Clocks must stay safe integers, and any bound on them would leave no successor to a stamp that
 * stands right at it. So beyond the horizon a clock may go on, but only by steps too small to use up the rest.
 */
export const HORIZON = 2 ** 53 - 2 ** 48;
/** How far the ids within a value may pass the horizon with each generation. One edit may chain many. */
const ID_STEP = 2 ** 24;
/** In milliseconds. A wall clock that says more than this, or less than 0, is ignored. */
const LATEST_TIME = Date.UTC(2246, 0);
/** In microseconds. A wall clock that has gone back by more than this was wrong, and is followed back. */
const MAX_LEAD = 60_000_000;

/** No id in a value of this generation is later. */
export function latestIdAt(generation: number): Stamp {
  return stampOf(Math.min(HORIZON + generation * ID_STEP, Number.MAX_SAFE_INTEGER), "zzzzzzzz");
}

export function isStamp(value: unknown): value is Stamp {
  return typeof value === "string" && /^[0-9a-z]{11}-[\w-]{8}$/.test(value);
}

export function clockOf(stamp: Stamp): number {
  return Number.parseInt(stamp.slice(0, CLOCK_DIGITS), 36);
}

/** The same on every replica, and before every real stamp: for states that no edit made. */
export function fixedStamp(clock: number): Stamp {
  return stampOf(clock, "00000000");
}

const DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz";

/** `toString(36)` is slow beyond 32 bits. And a joined string, unlike a sum, is flat and so quick to compare. */
function stampOf(clock: number, writer: string): Stamp {
  const parts: string[] = new Array(CLOCK_DIGITS);
  for (let i = CLOCK_DIGITS - 1, rest = clock; i >= 0; i--) {
    const above = Math.floor(rest / 36);
    parts[i] = DIGITS.charAt(rest - 36 * above);
    rest = above;
  }
  parts.push("-", writer);
  return parts.join("");
}

/** Where time and chance come from. */
export interface Entropy {
  /** Milliseconds since 1970. */
  now(): number;
  /** Eight characters of base64url. */
  writerId(): string;
}

/** The next unused offset under a stamp of text. Each id is given out once. */
interface Supply {
  offset: number;
}

const SUPPLIES_KEPT = 256;

export class Clock {
  /** The latest stamps for text, and as many before them. */
  #supplies = new Map<Stamp, Supply>();
  #olderSupplies = new Map<Stamp, Supply>();
  #writer: string;
  #last = 0;

  constructor(readonly entropy: Entropy) {
    this.#writer = entropy.writerId();
  }

  /** Only of a stamp that was opened here lately. */
  supplyOf(stamp: Stamp): Supply | undefined {
    return this.#supplies.get(stamp) ?? this.#olderSupplies.get(stamp);
  }

  openSupply(stamp: Stamp, offset: number): void {
    if (this.#supplies.size >= SUPPLIES_KEPT)
      [this.#olderSupplies, this.#supplies] = [this.#supplies, new Map()];
    this.#supplies.set(stamp, { offset });
  }

  /** Milliseconds since 1970, unless the wall clock says what no stamp can hold. */
  wallTime(): number | undefined {
    const now = this.entropy.now();
    return now >= 0 && now <= LATEST_TIME ? now : undefined;
  }

  /** A new stamp whose clock is greater than `after`. */
  stamp(after: number): Stamp {
    const now = this.wallTime();
    if (now !== undefined && this.#last - now * 1000 > MAX_LEAD) {
      // These readings may have been given out before, under the old writer id.
      [this.#last, this.#writer] = [0, this.entropy.writerId()];
    }
    this.#last = Math.max(this.#last + 1, Math.floor((now ?? 0) * 1000));
    // Jumping ahead for good would spread one machine's wrong time to every store in this process.
    // So the jump is for this stamp alone, and a writer id of its own keeps it unique.
    return this.#last > after
      ? stampOf(this.#last, this.#writer)
      : stampOf(after + 1, this.entropy.writerId());
  }
}

let clock = new Clock({ now: () => Date.now(), writerId: () => randomBytes(6).toString("base64url") });

/** A new stamp whose clock is greater than `after`. */
export function newStamp(after = 0): Stamp {
  return clock.stamp(after);
}

/** A new stamp, later than `previous`: an id for something that a view adds. */
export function stampAfter(previous?: Stamp): Stamp {
  const after = previous ? clockOf(previous) : 0;
  // No stamp can follow the last, and an id that is out of order is better than none.
  return clock.stamp(after < Number.MAX_SAFE_INTEGER ? after : 0);
}

export function wallSeconds(): number {
  return Math.floor((clock.wallTime() ?? 0) / 1000);
}

/** Replaces the process's clock and returns the old one. A seeded clock makes every id of a run repeatable. */
export function swapClock(next: Clock): Clock {
  const previous = clock;
  clock = next;
  return previous;
}

export function currentClock(): Clock {
  return clock;
}

/** `work` is synchronous, so nothing else in this process can see the clock while it is swapped. */
export function withClock<T>(next: Clock, work: () => T): T {
  const previous = swapClock(next);
  try {
    return work();
  } finally {
    swapClock(previous);
  }
}
