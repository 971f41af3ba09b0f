import { defineType, type Mergeable } from "../src/type/mergeable.js";
import { counter } from "./counter.js";

/** A number that starts at 0. Of two concurrent changes, the greater result wins. */
export function quantity(): Mergeable<number> {
  const number = counter();
  return defineType({
    ...number,
    description: { kind: "quantity" },
    merge: (_base, ours, theirs) => Math.max(number.read(ours), number.read(theirs)),
  });
}
