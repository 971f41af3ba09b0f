import { defineType, type Mergeable } from "../../src/type/index.js";
import { counter } from "./counter.js";
import { restoreUnlessWritten } from "./revert.js";

/** A number that starts at 0. Of two concurrent changes, the greater result wins. */
export function quantity(): Mergeable<number> {
  const { initial, read, write, verify } = counter();
  const self: Mergeable<number> = defineType({
    builtIn: true,
    description: { kind: "quantity" },
    initial,
    read,
    write,
    verify,
    merge: (_base, ours, theirs) => Math.max(read(ours), read(theirs)),
    revert: (sides, reversal) => restoreUnlessWritten(self, sides, reversal),
  });
  return self;
}
