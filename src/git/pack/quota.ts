import { damaged, tooLarge } from "../../errors.js";
import { Malformed } from "../bytes.js";

/** Each entry counts this much beyond its size, so that the limit bounds their number too. */
export const ENTRY_OVERHEAD = 512;
/** Objects are rebuilt when they are checked, some from afar along their chains. This bounds that. */
const MAX_REWORK = 16;

/** Bounds what a received pack or parcel may make the receiver do. */
export class Quota {
  #inflated = 0;
  #work = 0;

  constructor(
    private readonly what: "pack" | "parcel",
    private readonly limit: number,
  ) {}

  /** For bytes that it holds, once each. */
  count(bytes: number): void {
    this.#inflated += bytes;
    if (this.#inflated > this.limit) throw tooLarge(`The received ${this.what}, once inflated,`, this.limit);
  }

  /** For bytes that are made, each time. */
  charge(bytes: number): void {
    const most = MAX_REWORK * this.limit;
    this.#work += bytes + ENTRY_OVERHEAD;
    if (this.#work > most) throw tooLarge("Unpacking the received objects", most);
  }
}

export function asDamage(what: "pack" | "parcel", error: unknown): unknown {
  return error instanceof Malformed
    ? damaged(`a received ${what} cannot be read, since ${error.message}`, error)
    : error;
}
