import { invalidValue, MrdtError, quote } from "../src/errors.js";
import type { Description, Mergeable } from "../src/type/contract.js";
import { defineType } from "../src/type/define.js";
import { Link } from "../src/type/encoding/chunk.js";
import { type State, sameState } from "../src/type/encoding/state.js";
import { isRestoring } from "../src/type/revert.js";
import { INSPECT } from "./inspect.js";

/** Stands for a value whose type's code is not here. It can be kept or removed, and nothing else. */
export class OpaqueValue {
  constructor(
    readonly description: Description,
    readonly state: State,
  ) {}

  /** The digest tells values apart, so that an import of an export knows which is which. */
  toJSON(): { $needsSchema: string; digest: string } {
    return { $needsSchema: this.description.kind, digest: Link.to([this.state]).id.slice(0, 12) };
  }

  [INSPECT](): string {
    return `[${quote(this.description.kind)} ${this.toJSON().digest}: reading it needs --schema]`;
  }
}

const opaque = new WeakSet<object>();

export function isOpaque(type: Mergeable<unknown> | undefined): boolean {
  return type !== undefined && opaque.has(type);
}

/** `what` is what cannot be done: "change". */
export function needsCode({ kind }: Description, what: string): string {
  return `only the code of the type ${quote(kind)} can ${what} this value. Open the store with the application's type, or give the command --schema.`;
}

/** A kind that this program does not know. Its states pass through as they are, and merge if only one side changed. */
export function opaqueType(description: Description, initial: State): Mergeable<unknown> {
  const refuse = (code: "MERGE_FAILED" | "NOT_REVERTIBLE" | "UNSUPPORTED", what: string): never => {
    throw new MrdtError(code, needsCode(description, what), { path: [] });
  };
  const type = defineType({
    builtIn: true,
    // A copy, since the object that was given may be that of the real type.
    description: { ...description },
    initial,
    read: (state) => new OpaqueValue(description, state),
    write(view, previous) {
      if (!(view instanceof OpaqueValue && sameState(view.description, description)))
        throw invalidValue(
          `the value of ${quote(description.kind)} as it was, since its code is not here`,
          view,
        );
      if (sameState(view.state, previous)) return previous;
      // A new entry has no past whose stamps the state would have to follow.
      if (sameState(previous, initial)) return view.state;
      return refuse(isRestoring() ? "NOT_REVERTIBLE" : "UNSUPPORTED", "change");
    },
    merge: () => refuse("MERGE_FAILED", "merge two changes of"),
    verify: (before, after, verifier) => verifier.links(before, after),
    child: () => refuse("UNSUPPORTED", "look inside"),
    revert: () => refuse("NOT_REVERTIBLE", "take an edit out of"),
  });
  opaque.add(type);
  return type;
}
