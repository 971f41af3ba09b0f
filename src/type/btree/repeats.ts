import { damaged } from "../../errors.js";
import type { Link } from "../encoding/chunk.js";

/**
 * How much one edit may add by linking to chunks more than once. Copies of a collection do share chunks, but their
 * writer encodes each copy, and has them all in memory.
 */
export const MAX_REPEATED_BYTES = 512 * 1024 * 1024;

/**
 * The chunks that the check of one commit meets. None is checked more than twice in one role, however many links
 * lead to it. Yet each link counts for all that is under it, so that a commit cannot stand for a vast value.
 */
export class Repeats {
  /** Whether what is being checked has passed already, as a change to another value. */
  isRechecking = false;
  /** The bytes under each subtree that has passed, or `null` if only a part of it was read. */
  readonly #sizes = new Map<object, Map<string, number | null>>();
  readonly #met = new Set<string>();
  #bytes = 0;
  #repeated = 0;
  #brought: number | undefined;

  /** `countBrought` is given for a merge: the number of commits that it adds to its first parent's. */
  constructor(private readonly countBrought?: () => number) {}

  /** An id that an edit repeats far from the original is not found, so a merge must be able to take both. */
  get checksIds(): boolean {
    return !this.countBrought && !this.isRechecking;
  }

  /** Whether one sequence may hold a chunk so many times. Each commit may have added one copy unnoticed. */
  mayHoldCopies(count: number): boolean {
    return this.countBrought !== undefined && count <= this.#commits();
  }

  /** For a chunk that is read on behalf of `count` links. */
  read(link: Link, count = 1, name = link.id): void {
    const { bytes } = link.load();
    this.#bytes += bytes * count;
    this.#repeat(bytes * (this.#met.has(name) ? count : count - 1));
    this.#met.add(name);
  }

  /**
   * Calls `verify` unless the subtree has passed, and tells whether it did. `isWhole` says that it will read all of
   * the subtree, and it must do so if it is told to. A subtree that `isFree` adds nothing when it is met again.
   */
  once(
    role: object,
    key: string,
    isWhole: boolean,
    isFree: boolean | undefined,
    verify: (isAnew: boolean) => void,
  ): boolean {
    let sizes = this.#sizes.get(role);
    if (!sizes) {
      sizes = new Map();
      this.#sizes.set(role, sizes);
    }
    const known = sizes.get(key);
    if (typeof known === "number") {
      this.#bytes += known;
      this.#repeat(known);
      return false;
    }
    const [start, wasRechecking] = [this.#bytes, this.isRechecking];
    this.isRechecking ||= known === null;
    verify(known === null);
    this.isRechecking = wasRechecking;
    if (isFree) this.#bytes = start;
    sizes.set(key, isFree || isWhole || known === null ? this.#bytes - start : null);
    return true;
  }

  #commits(): number {
    this.#brought ??= 1 + (this.countBrought?.() ?? 0);
    return this.#brought;
  }

  #repeat(bytes: number): void {
    this.#repeated += bytes;
    if (this.#repeated > MAX_REPEATED_BYTES && this.#repeated > MAX_REPEATED_BYTES * this.#commits())
      throw damaged(`a commit repeats more than ${MAX_REPEATED_BYTES} bytes by linking to the same chunks`);
  }
}
