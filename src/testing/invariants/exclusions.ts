import { keysOf, type Policy } from "../../operations/policy.js";
import type { SampleCall } from "./options.js";

/** The pairs of calls that have a key in common. That one of the two sees the other is all that a key guarantees. */
export class Exclusions {
  /** For each call, a bit for each call that it excludes. */
  readonly #rows: readonly bigint[];

  private constructor(rows: readonly bigint[]) {
    this.#rows = rows;
  }

  static of(policy: Policy, calls: readonly SampleCall[]): Exclusions {
    const keys = calls.map(({ operation, input }) => keysOf(policy, operation, input));
    const takers = new Map<string, bigint>();
    for (const [i, taken] of keys.entries())
      for (const key of taken) takers.set(key, (takers.get(key) ?? 0n) | (1n << BigInt(i)));
    return new Exclusions(
      keys.map((taken) => taken.reduce((row, key) => row | (takers.get(key) as bigint), 0n)),
    );
  }

  has(a: SampleCall, b: SampleCall): boolean {
    return (((this.#rows[a.index] as bigint) >> BigInt(b.index)) & 1n) === 1n;
  }

  with(other: Exclusions): Exclusions {
    return new Exclusions(this.#rows.map((row, i) => row | (other.#rows[i] as bigint)));
  }

  /** Equal for the same pairs. */
  toString(): string {
    return this.#rows.map((row) => row.toString(32)).join();
  }
}
