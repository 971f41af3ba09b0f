import { defineType, invalidValue, type Mergeable, malformed, type State } from "../../src/type/index.js";

/** A number that starts at 0. Concurrent differences add up. */
export function counter(): Mergeable<number> {
  return defineType({
    builtIn: true,
    description: { kind: "counter" },
    initial: 0,
    read,
    write(view, previous) {
      // Beyond the safe range, adding 1 may change nothing, and edits would be lost.
      const fits =
        typeof view === "number" && (Math.abs(view) <= Number.MAX_SAFE_INTEGER || view === previous);
      if (!fits) throw invalidValue("a finite number within ±(2^53 − 1)", view);
      return view + 0; // Turns -0, which JSON lacks, into 0.
    },
    merge: (base, ours, theirs) => read(ours) + (read(theirs) - read(base)),
    revert: ({ before, after, now }) => read(now) + (read(before) - read(after)),
    diff(from, to) {
      const [before, after] = [read(from), read(to)];
      return [{ detail: { kind: "count", before, after, delta: after - before } }];
    },
  });
}

function read(state: State): number {
  if (typeof state !== "number") throw malformed("counter");
  return state;
}
