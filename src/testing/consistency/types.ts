/** A read or a write of one key. The operations of a session are listed in the order in which it made them. */
export type RecordedOperation =
  | {
      readonly session: string | number;
      readonly kind: "write";
      readonly key: string | number;
      /** No other write gives this key the same value. */
      readonly value: string | number;
      /** No answer came. The write may take effect at any later time, or never. */
      readonly uncertain?: boolean | undefined;
    }
  | {
      readonly session: string | number;
      readonly kind: "read";
      readonly key: string | number;
      /** `null` if the key was unwritten. */
      readonly value: string | number | null;
      /** The read is held to the option `strong`, and not to `consistency`. */
      readonly strong?: boolean | undefined;
    };

/**
 * What an operation must see. `causal` includes the others. A read shows only one key, so a breach of
 * `monotonic-writes` comes to light only through later reads: ask for `monotonic-reads` with it.
 */
export type Guarantee = "read-your-writes" | "monotonic-reads" | "monotonic-writes" | "causal";

export interface HistoryOptions {
  /** What ordinary, or weak, reads are promised. The default is `causal`. */
  readonly consistency?: Guarantee | readonly Guarantee[] | undefined;
  /** What strong reads are promised. A history that has any needs it. */
  readonly strong?: Guarantee | readonly Guarantee[] | undefined;
  /** Strong reads see what their session saw weakly. The default, `false`, is write-back. */
  readonly writeThrough?: boolean | undefined;
  /** Weak reads see what their session saw strongly. The default, `false`, is read-through. */
  readonly readBack?: boolean | undefined;
}

export type HistoryReport =
  | {
      readonly consistent: true;
      readonly pattern?: undefined;
      readonly operations?: undefined;
      readonly message?: undefined;
    }
  | {
      readonly consistent: false;
      readonly pattern: "thin-air" | "bad-visibility" | "bad-initial-read" | "bad-read" | "bad-arbitration";
      /** The indexes in the history of the operations involved, ascending. */
      readonly operations: readonly number[];
      /** For people: those operations, and the steps by which they contradict the guarantees. */
      readonly message: string;
    };
