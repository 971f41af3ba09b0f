import { MrdtError, quote } from "../errors.js";
import { holds } from "../history/ancestry.js";
import type { Commit, Reverses } from "../history/commit.js";
import { parentOf } from "../history/graph.js";
import { nextToRedo, nextToUndo, stillStands, voidStamps } from "../history/reversals.js";
import type { Branch } from "../repository/branch/branch.js";
import { checkOwnCommit } from "../repository/soundness.js";
import type { Transaction } from "../repository/transaction.js";
import type { Version } from "../repository/version.js";
import { sameState } from "../type/encoding/state.js";
import { revertView, whileRestoring } from "../type/revert.js";
import { newStamp } from "../type/stamp.js";

/** Of the subject that a reversal's message repeats, in code points. */
const MAX_SUBJECT = 200;

/** Resolves to the new commit, or to the head if nothing of the edit is left to take back. */
export async function revert(branch: Branch, edit: Commit): Promise<string> {
  const refuse = (reason: string): never => {
    throw new MrdtError("NOT_REVERTIBLE", `Commit ${edit.id} cannot be reverted: ${reason}.`);
  };
  if (edit.kind === "root") refuse("it holds the empty value, and is no edit");
  if (edit.kind === "merge") refuse("it is a merge, which adds no edit. Revert the edits that it brought");
  const { commit } = await branch.merge((tx, tip) => {
    if (!holds(tx, tip.commit, [edit.id])) refuse(`${quote(branch.name)} does not hold it. Pull it first`);
    return stillStands(tx, tip.commit, edit) ? takeBack(tx, branch.name, tip, "Revert", edit) : tip;
  });
  return commit.id;
}

/** Resolves to the new commit, or to `undefined` if there is nothing to undo or redo. */
export async function step(branch: Branch, verb: "Undo" | "Redo"): Promise<string | undefined> {
  let made: Version | undefined;
  await branch.merge((tx, tip) => {
    const edit = (verb === "Undo" ? nextToUndo : nextToRedo)(tx, tip.commit, branch.name);
    made = edit && takeBack(tx, branch.name, tip, verb, edit);
    return made ?? tip;
  });
  return made?.commit.id;
}

function takeBack(
  tx: Transaction,
  replica: string,
  tip: Version,
  verb: Reverses["verb"],
  edit: Commit,
): Version {
  const { repo } = tx;
  const parent = parentOf(tx, edit);
  const type = repo.typeOf([parent, edit, tip.commit]);
  const sides = { before: repo.stateOf(parent), after: repo.stateOf(edit), now: tip.state };
  const stamp = newStamp(tip.commit.clock);
  const reversal = { stamp, isVoid: voidStamps(tx, tip.commit, edit) };
  const state = whileRestoring(() => type.write(revertView(type, sides, reversal), tip.state, stamp));
  // An undo is recorded even if others have left nothing of the edit, so that the next one goes on from there.
  if (verb === "Revert" && sameState(state, tip.state)) return tip;
  const message = `${verb}: ${subjectOf(edit, verb)}`;
  const reverses = { verb, commit: edit.id };
  return checkOwnCommit(tx, tip, tx.addEdit(tip, state, { replica, message, stamp, reverses }));
}

/** Undoing and redoing one edit again and again keeps its subject. */
function subjectOf({ message, reverses }: Commit, verb: Reverses["verb"]): string {
  const isStep = verb !== "Revert" && reverses && reverses.verb !== "Revert";
  const [line = ""] = (isStep ? message.replace(/^(Undo|Redo): /, "") : message).split("\n", 1);
  return [...line].slice(0, MAX_SUBJECT).join("");
}
