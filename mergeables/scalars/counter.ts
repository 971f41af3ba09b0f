import { defineType, invalidValue, type Mergeable, malformed, type State } from "../../src/type/index.js";

/** Beyond the safe range, adding 1 may change nothing, so an edit must stay within it. */
const MAX_EDITED = Number.MAX_SAFE_INTEGER;
/** Concurrent edits can add up to more. Their sum stops here, so that it never overflows. */
const MAX_MERGED = 2 ** 100;

/** A number that starts at 0. Concurrent differences add up. */
export function counter(): Mergeable<number> {
  return defineType({
    builtIn: true,
    description: { kind: "counter" },
    initial: 0,
    read,
    write: writerUpTo(MAX_EDITED),
    restore: writerUpTo(MAX_MERGED),
    merge: (base, ours, theirs) => shift(read(ours), read(base), read(theirs)),
    uncorrectedMerge: (base, ours, theirs) => read(ours) + (read(theirs) - read(base)),
    revert: ({ before, after, now }) => shift(read(now), read(after), read(before)),
    diff(from, to) {
      const [before, after] = [read(from), read(to)];
      return [{ detail: { kind: "count", before, after, delta: after - before } }];
    },
    verify(_before, after, { isDerived }) {
      if (!(Math.abs(read(after)) <= (isDerived ? MAX_MERGED : MAX_EDITED))) throw malformed("counter");
    },
  });
}

function read(state: State): number {
  if (typeof state !== "number") throw malformed("counter");
  return state;
}

function writerUpTo(limit: number): (view: unknown, previous: State) => State {
  return (view, previous) => {
    const fits = typeof view === "number" && (Math.abs(view) <= limit || view === previous);
    if (!fits) throw invalidValue("a finite number within ±(2^53 − 1)", view);
    return view + 0; // Turns -0, which JSON lacks, into 0.
  };
}

/** `value`, changed by as much as lies between `from` and `to`. */
function shift(value: number, from: number, to: number): number {
  // The difference may be too large to be exact, though the result is not.
  if (Math.abs(to - from) > MAX_EDITED && [value, from, to].every(Number.isInteger)) {
    const exact = Number(BigInt(value) + BigInt(to) - BigInt(from));
    if (Number.isSafeInteger(exact)) return exact;
  }
  return Math.min(Math.max(value + (to - from), -MAX_MERGED), MAX_MERGED);
}
