import { invalidValue } from "../../src/errors.js";
import { defineType, type Mergeable } from "../../src/type/contract.js";
import { type Dots, mergeDots } from "../../src/type/dots.js";
import { isArray, malformed, type State } from "../../src/type/encoding/state.js";

/** A boolean that starts false. Enabling wins over a concurrent disabling, which undoes only what it saw. */
export function flag(): Mergeable<boolean> {
  return defineType({
    description: { kind: "flag" },
    initial: [],
    read: (state) => dotsOf(state).length > 0,
    write(view, previous, stamp) {
      if (typeof view !== "boolean") throw invalidValue("true or false", view);
      if (view === dotsOf(previous).length > 0) return previous;
      return view ? [stamp] : [];
    },
    merge: (base, ours, theirs) => mergeDots(dotsOf(base), dotsOf(ours), dotsOf(theirs)),
  });
}

function dotsOf(state: State): Dots {
  if (!isArray(state) || state.some((dot) => typeof dot !== "string")) throw malformed("flag");
  return state as Dots;
}
