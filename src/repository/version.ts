import type { Commit } from "../history/commit.js";
import type { Mergeable } from "../type/contract.js";
import type { State } from "../type/encoding/state.js";
import type { Schema } from "./schema/schemas.js";

/** What a commit's tree holds. */
export interface Root {
  readonly schema: Schema;
  readonly state: State;
  readonly receipts: State;
}

interface Origin {
  readonly type: Mergeable<unknown>;
  rootOf(commit: Commit): Root;
}

/** A commit with its state and view, each made when first needed. */
export class Version {
  readonly #origin: Origin;
  #root: Root | undefined;
  #view: { readonly value: unknown } | undefined;

  constructor(
    origin: Origin,
    readonly commit: Commit,
    root?: Root,
  ) {
    this.#origin = origin;
    this.#root = root;
  }

  get state(): State {
    return this.#load().state;
  }

  get schema(): Schema {
    return this.#load().schema;
  }

  get receipts(): State {
    return this.#load().receipts;
  }

  /** The same object each time. */
  get value(): unknown {
    this.#view ??= { value: this.#origin.type.read(this.state) };
    return this.#view.value;
  }

  #load(): Root {
    this.#root ??= this.#origin.rootOf(this.commit);
    return this.#root;
  }
}
