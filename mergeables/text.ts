import { describeValue, invalidValue, MrdtError } from "../src/errors.js";
import { checkRange, sliceIndex } from "../src/type/arguments.js";
import { BTree } from "../src/type/btree/btree.js";
import type { Mergeable } from "../src/type/contract.js";
import { defineType } from "../src/type/define.js";
import { sameValue } from "../src/type/diff.js";
import { malformed, type State } from "../src/type/encoding/state.js";
import { diffTexts, textOf } from "../src/type/text/diff.js";
import { mergeRopes } from "../src/type/text/merge.js";
import { type Rope, RUNS, sliceRope } from "../src/type/text/rope.js";
import { markTaken, Typing } from "../src/type/text/typing.js";
import { checkedCopy } from "../src/type/verify.js";
import { INSPECT, type InspectArguments } from "./inspect.js";

/** Immutable text. Indexes count UTF-16 code units, as those of strings do. */
export class TextValue implements Iterable<string> {
  readonly length: number;
  /** @internal */
  readonly content: Rope | Typing;
  /** @internal The state that this was made from. */
  readonly origin: State;

  /** @internal */
  constructor(content: Rope | Typing, length: number, origin: State) {
    this.origin = origin;
    this.length = length;
    this.content = content;
  }

  /** @internal */
  get rope(): Rope {
    return this.content instanceof Typing ? this.content.close() : this.content;
  }

  insert(index: number, text: string): TextValue {
    // An `undefined` would pass for the default of `splice`.
    return this.splice(index, 0, text ?? null);
  }

  delete(index: number, count = 1): TextValue {
    return this.splice(index, count);
  }

  /** Replaces `count` code units at `index` with `text`. */
  splice(index: number, count: number, text = ""): TextValue {
    if (typeof text !== "string" || !text.isWellFormed()) {
      const reason = `Text must be a string with no lone surrogate, but got ${describeValue(text)}.`;
      throw new MrdtError("INVALID_VALUE", reason);
    }
    checkRange("An index into this text", index, 0, this.length);
    if (!Number.isInteger(count) || count < 0 || index + count > this.length) {
      const reason = `Cannot delete ${describeValue(count)} code units at ${index} in a text of length ${this.length}.`;
      throw new MrdtError("OUT_OF_RANGE", reason);
    }
    const end = index + count;
    const isEmpty = count === 0 && text === "";
    const next = this.content instanceof Typing && !isEmpty && this.content.next(index, end, text);
    const typing = next || Typing.start(this.rope, index, end, text);
    return isEmpty ? this : new TextValue(typing, this.length - count + text.length, this.origin);
  }

  /** As `String.prototype.slice`. It loads only the part that it returns. */
  slice(start = 0, end: number = this.length): string {
    return textOf(sliceRope(this.rope, sliceIndex(start, this.length), sliceIndex(end, this.length)));
  }

  toString(): string {
    return this.slice();
  }

  toJSON(): string {
    return this.slice();
  }

  /** By code point, as strings iterate. */
  *[Symbol.iterator](): IterableIterator<string> {
    for (const { row } of this.rope.rows()) yield* row[2];
  }

  /** @internal */
  [INSPECT](...[, options, print]: InspectArguments): string {
    const shown = this.slice(0, options.maxStringLength ?? Infinity);
    const rest = shown.length < this.length ? `... ${this.length - shown.length} more characters` : "";
    return `Text(${print(shown, options)}${rest})`;
  }
}

/** Text that merges by the identity of its characters. */
export function text(): Mergeable<TextValue> {
  const ropeOf = (state: State): Rope => BTree.read(RUNS, state);
  const self: Mergeable<TextValue> = defineType({
    builtIn: true,
    description: { kind: "text" },
    initial: [],
    read(state) {
      const rope = ropeOf(state);
      return new TextValue(rope, rope.size, state);
    },
    write(view, previous) {
      if (!(view instanceof TextValue))
        throw invalidValue("a value of text(), made with insert or splice", view);
      return checkedCopy(self, view.origin, previous, view.rope.toState());
    },
    merge: (base, ours, theirs) => mergeRopes(ropeOf(base), ropeOf(ours), ropeOf(theirs)).toState(),
    diff: (before, after) => diffTexts(ropeOf(before), ropeOf(after)),
    revert: ({ before, after, now }) =>
      self.read(sameValue(self, after, now) ? before : self.merge(after, now, before)),
    rope: ropeOf,
    verify: (before, after, verifier) =>
      verifier.rows(RUNS, before, after, {
        role: TextValue,
        check(run) {
          const [stamp, offset, text] = run;
          if (run.length !== 3 || !text.isWellFormed() || !Number.isSafeInteger(offset + text.length))
            throw malformed("text");
          verifier.id(stamp);
          markTaken(run);
        },
      }),
  });
  return self;
}
