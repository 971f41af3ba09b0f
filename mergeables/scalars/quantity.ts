import { defineType, type Mergeable } from "../../src/type/contract.js";
import { counter } from "./counter.js";

/** A number that starts at 0. Of two concurrent changes, the greater result wins. */
export function quantity(): Mergeable<number> {
  const { initial, read, write } = counter();
  return defineType({
    description: { kind: "quantity" },
    initial,
    read,
    write,
    merge: (_base, ours, theirs) => Math.max(read(ours), read(theirs)),
  });
}
