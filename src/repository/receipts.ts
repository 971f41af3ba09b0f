import { invalidArgument } from "../errors.js";
import type { Merger, Verifiable } from "../type/contract.js";
import { isArray, type State } from "../type/encoding/state.js";
import { isStamp, type Stamp } from "../type/stamp.js";
import { defineTable } from "../type/table.js";

/*
 * Beside its value, a version holds a receipt for each idempotency key that its edits have used. They are a
 * table, so they are committed, found and merged as the entries of a map are.
 */

type Row = readonly [key: State, stamp: Stamp, note: State];

const ROWS = defineTable<Row>({
  name: "receipt",
  builtIn: true,
  isRow: (row) => row.length === 3 && isStamp(row[1]),
});

/** Keys are stored whole, and repeated in inner nodes. */
const MAX_KEY_LENGTH = 1000;

/** Of two receipts for one key, made by replicas that knew nothing of each other, the earlier is kept. */
export const RECEIPTS: Merger & Verifiable = {
  initial: [],
  verify: (before, after, verifier) =>
    ROWS.verify(verifier, ROWS, before, after, ([key, , note]) => {
      verifier.plain(key);
      verifier.cell(note);
    }),
  merge: (...states) =>
    ROWS.merge(...states, (_key, _base, ours, theirs) =>
      !ours || (theirs && theirs[1] < ours[1]) ? theirs : ours,
    ),
};

/** The rows of a version's root chunk. */
export function rootRows(state: State, receipts: State): State[] {
  return isArray(receipts) && receipts.length === 0 ? [state] : [state, receipts];
}

/** The receipt of one edit, which may have been made before. */
export class Receipt {
  /** What the edit is to be remembered by. Once it has been looked for or written, it is what is stored. */
  note: State = null;

  constructor(readonly key: State) {}

  /** Takes the note from `receipts` if the key is there, and tells whether it is. */
  findIn(receipts: State): boolean {
    const row = ROWS.read(receipts).get(this.key);
    if (row) this.note = row[2];
    return row !== undefined;
  }

  addTo(receipts: State, stamp: Stamp): State {
    return ROWS.read(receipts)
      .alter(this.key, (): Row => [this.key, stamp, this.note])
      .btree.toState();
  }
}

/** `what` names the argument. */
export function checkKey(key: unknown, what: string): asserts key is string {
  if (typeof key !== "string" || key === "" || key.length > MAX_KEY_LENGTH)
    throw invalidArgument(`a string of 1 to ${MAX_KEY_LENGTH} characters for ${what}`, key);
}

/** For the option `idempotencyKey`. A workflow passes the receipt of its step there. */
export function receiptFor(key: unknown): Receipt | undefined {
  if (key === undefined || key instanceof Receipt) return key;
  checkKey(key, "idempotencyKey");
  return new Receipt(key);
}
