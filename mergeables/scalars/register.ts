import { defineType, type Mergeable } from "../../src/type/contract.js";
import { readCell, writeCell } from "../../src/type/encoding/cell.js";
import { encodePlain } from "../../src/type/encoding/plain.js";
import { isArray, malformed, type State } from "../../src/type/encoding/state.js";
import type { Stamp } from "../../src/type/stamp.js";

/** Plain data, replaced whole. The later write wins, and `initial` is not a write. */
export function register<T>(initial: T): Mergeable<T> {
  const unwritten = encodePlain(initial);

  /** The state is `null` until the first write, and then `[stamp, cell]`. */
  const open = (state: State): { stamp: Stamp; cell: State } => {
    if (state === null) return { stamp: "", cell: unwritten };
    const [stamp, cell] = isArray(state) ? state : [];
    if (typeof stamp !== "string" || cell === undefined) throw malformed("register");
    return { stamp, cell };
  };

  return defineType({
    description: { kind: "register", initial: unwritten },
    initial: null,
    read: (state) => readCell(open(state).cell) as T,
    write(view, previous, stamp) {
      const old = open(previous).cell;
      const cell = writeCell(view, old);
      return cell === old ? previous : [stamp, cell];
    },
    merge: (_base, ours, theirs) => (open(theirs).stamp > open(ours).stamp ? theirs : ours),
  });
}
