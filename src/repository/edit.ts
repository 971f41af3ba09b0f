import { MrdtError } from "../errors.js";
import { MAX_REPEATED_BYTES } from "../type/btree/repeats.js";
import { sameState } from "../type/encoding/state.js";
import { newStamp } from "../type/stamp.js";
import type { Receipt } from "./receipts.js";
import { checkOwnCommit } from "./soundness.js";
import type { Transaction } from "./transaction.js";
import type { Version } from "./version.js";

export interface Edit {
  readonly replica: string;
  readonly message: string;
  change(value: unknown): unknown;
  readonly receipt?: Receipt | undefined;
}

/** Adds the edit to `tx`, and returns the version after it. That is `parent` if nothing changed, or if it has the receipt. */
export function applyEdit(
  tx: Transaction,
  parent: Version,
  { replica, message, change, receipt }: Edit,
): Version {
  const { repo } = tx;
  if (receipt?.findIn(parent.receipts)) return parent;
  // A view of its own, since dates and bytes cannot be frozen and `change` may throw after mutating one.
  const view = change(repo.type.read(parent.state));
  if (view instanceof Promise) {
    view.catch(() => {});
    const reason = "The function given to update() returned a promise. It must be synchronous: await first.";
    throw new MrdtError("INVALID_VALUE", reason);
  }
  const stamp = newStamp(parent.commit.clock);
  const state = repo.type.write(view, parent.state, stamp);
  // A key is used up also by an edit that changes nothing, or a retry could have the effect that it did not.
  if (!receipt && sameState(state, parent.state)) return parent;
  const receipts = receipt?.addTo(parent.receipts, stamp);
  const made = tx.addEdit(parent, state, { replica, message, stamp }, receipts);
  // Types write only sound states, and a check would nearly double the cost of a keystroke. But a type can grow
  // too large, and copies too many.
  const isWithinLimits =
    made.schema.header.id === parent.schema.header.id && tx.batch.repeatedBytes < MAX_REPEATED_BYTES / 4;
  return isWithinLimits ? made : checkOwnCommit(tx, parent, made);
}
