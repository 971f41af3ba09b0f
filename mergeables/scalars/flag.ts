import {
  type Dots,
  defineType,
  invalidValue,
  type Mergeable,
  malformed,
  mergeDots,
  type State,
} from "../../src/type/index.js";
import { restoreUnlessWritten } from "./revert.js";

/** A boolean that starts false. Enabling wins over a concurrent disabling, which undoes only what it saw. */
export function flag(): Mergeable<boolean> {
  const self: Mergeable<boolean> = defineType({
    builtIn: true,
    description: { kind: "flag" },
    initial: [],
    read: (state) => dotsOf(state).length > 0,
    write(view, previous, stamp) {
      if (typeof view !== "boolean") throw invalidValue("true or false", view);
      if (view === dotsOf(previous).length > 0) return previous;
      return view ? [stamp] : [];
    },
    merge: (base, ours, theirs) => mergeDots(dotsOf(base), dotsOf(ours), dotsOf(theirs)),
    verify: (_before, after, verifier) => verifier.dots(after),
    revert: (sides, reversal) => restoreUnlessWritten(self, sides, reversal),
  });
  return self;
}

function dotsOf(state: State): Dots {
  if (!Array.isArray(state) || state.some((dot) => typeof dot !== "string")) throw malformed("flag");
  return state as Dots;
}
