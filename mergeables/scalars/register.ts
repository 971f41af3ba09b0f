import {
  defineType,
  encodePlain,
  type Mergeable,
  malformed,
  readCell,
  type Stamp,
  type State,
  writeCell,
} from "../../src/type/index.js";
import { restoreUnlessWritten } from "./revert.js";

/** Plain data, replaced whole. The later write wins, and `initial` is not a write. */
export function register<T>(initial: T): Mergeable<T> {
  const unwritten = encodePlain(initial);

  /** The state is `null` until the first write, and then `[stamp, cell]`. */
  const open = (state: State): { stamp: Stamp; cell: State } => {
    if (state === null) return { stamp: "", cell: unwritten };
    const [stamp, cell] = Array.isArray(state) ? state : [];
    if (typeof stamp !== "string" || cell === undefined) throw malformed("register");
    return { stamp, cell };
  };

  const self: Mergeable<T> = defineType({
    builtIn: true,
    description: { kind: "register", initial: unwritten },
    initial: null,
    read: (state) => readCell(open(state).cell) as T,
    write(view, previous, stamp) {
      const old = open(previous).cell;
      const cell = writeCell(view, old);
      return cell === old ? previous : [stamp, cell];
    },
    merge: (_base, ours, theirs) => (open(theirs).stamp > open(ours).stamp ? theirs : ours),
    verify(_before, after, verifier) {
      if (after === null) return;
      if (!Array.isArray(after) || after.length !== 2) throw malformed("register");
      verifier.stamp(after[0]);
      verifier.cell(after[1]);
    },
    revert: (sides, reversal) => restoreUnlessWritten(self, sides, reversal),
  });
  return self;
}
