import { invalidValue } from "../../src/errors.js";
import { defineType, type Mergeable } from "../../src/type/contract.js";
import { mergeTags, type Tags } from "../../src/type/dots.js";
import { isArray, malformed, type State } from "../../src/type/encoding/state.js";

/** A boolean that starts false. Enabling wins over a concurrent disabling, which undoes only what it saw. */
export function flag(): Mergeable<boolean> {
  return defineType({
    description: { kind: "flag" },
    initial: [],
    read: (state) => tagsOf(state).length > 0,
    write(view, previous, stamp) {
      if (typeof view !== "boolean") throw invalidValue("true or false", view);
      if (view === tagsOf(previous).length > 0) return previous;
      return view ? [stamp] : [];
    },
    merge: (base, ours, theirs) => mergeTags(tagsOf(base), tagsOf(ours), tagsOf(theirs)),
  });
}

function tagsOf(state: State): Tags {
  if (!isArray(state) || state.some((tag) => typeof tag !== "string")) throw malformed("flag");
  return state as Tags;
}
