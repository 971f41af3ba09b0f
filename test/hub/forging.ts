import { editLineage, mergeLineage } from "../../src/history/lineage.js";
import { Transaction } from "../../src/repository/transaction.js";
import { newStamp } from "../../src/type/stamp.js";

/** Stores a commit that no honest replica would make, on no branch. With several parents it is a merge. */
export async function forgeCommit(store, revisions, state, fields = {}) {
  const tx = new Transaction(store.repo);
  const versions = revisions.map((revision) => store.resolve(revision));
  const parents = versions.map(({ commit }) => commit);
  const [{ schema, receipts }] = versions;
  const { id } = tx.addCommit({
    ...(parents.length > 1 ? mergeLineage(tx, parents) : editLineage(tx, parents[0])),
    tree: tx.addTree({ schema, state, receipts }),
    replica: "bad",
    time: 0,
    message: "Forged",
    stamp: newStamp(Math.max(...parents.map(({ clock }) => clock))),
    ...fields,
  });
  await tx.write();
  return id;
}
