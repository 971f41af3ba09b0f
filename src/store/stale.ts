import { MrdtError } from "../errors.js";

/** A value that was read without coordination, so that others may have changed it. It is not a `T` until unwrapped. */
export class Stale<T> {
  readonly #value: T;

  private constructor(value: T) {
    this.#value = value;
  }

  /** @internal */
  static of<T>(value: T): Stale<T> {
    return new Stale(value);
  }

  /** Accepts that the value may be out of date. */
  unwrap(): T {
    return this.#value;
  }

  /** @internal Where no compiler checks, `stale >= 7` would quietly be false. */
  [Symbol.toPrimitive](): never {
    return this.toJSON();
  }

  /** @internal */
  toJSON(): never {
    throw new MrdtError(
      "INVALID_VALUE",
      "This value was read without coordination. Call unwrap() to use it all the same.",
    );
  }
}
