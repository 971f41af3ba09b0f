import type { Commit } from "../history/commit.js";
import type { Mergeable } from "../type/mergeable.js";
import type { State } from "../type/state.js";

interface Origin {
  readonly type: Mergeable<unknown>;
  stateOf(commit: Commit): State;
}

/** A commit with its state and view, each made when first needed. */
export class Version {
  readonly #origin: Origin;
  #state: State | undefined;
  #view: { readonly value: unknown } | undefined;

  constructor(
    origin: Origin,
    readonly commit: Commit,
    state?: State,
  ) {
    this.#origin = origin;
    this.#state = state;
  }

  get state(): State {
    if (this.#state === undefined) this.#state = this.#origin.stateOf(this.commit);
    return this.#state;
  }

  /** The same object each time. */
  get value(): unknown {
    this.#view ??= { value: this.#origin.type.read(this.state) };
    return this.#view.value;
  }
}
