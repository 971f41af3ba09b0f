import { damaged, hasCode, MrdtError, messageOf } from "../errors.js";
import { Ancestors, commitsBeyond } from "../history/ancestry.js";
import { type Commit, checkLimits } from "../history/commit.js";
import type { Graph } from "../history/graph.js";
import { sameState } from "../type/encoding/state.js";
import { type Occasion, verifyChange } from "../type/verify.js";
import { RECEIPTS } from "./receipts.js";
import { parseHeader } from "./schema/header.js";
import type { Schema, Schemas } from "./schema/schemas.js";
import type { Root, Version } from "./version.js";
import type { VersionReader } from "./version-reader.js";

/*
 * What a commit's value must be. Receivers, fsck and the commit's own maker all ask here. The answer depends on the
 * commit and its ancestors alone, never on the time or on what else a store holds, so replicas cannot disagree.
 */

/** Throws `DAMAGED` unless the commit holds a state that its type could hold. Its parents do. */
export function checkValue(repo: VersionReader, commit: Commit): void {
  const root = repo.rootOf(commit);
  const parents = commit.parents.map((id) => repo.graph.get(id));
  for (const parent of parents) {
    // A merge has the fields of its edits, and so may lack those of a root.
    const mustKeep = commit.kind === "edit" || parent.heads.length > 0;
    if (!goesOn(repo.schemas, repo.rootOf(parent).schema, root.schema, mustKeep))
      throw damaged(`commit ${commit.id} has a type that does not go on from its parent's`);
  }
  const [first] = parents;
  if (commit.heads.length === 0) {
    if (!sameState([root.state, root.receipts], [root.schema.type.initial, RECEIPTS.initial]))
      throw damaged(`commit ${commit.id} has no edit under it, but does not hold the empty value`);
  } else checkChange(repo.graph, repo.rootOf(first as Commit), commit, root);
}

/** Keeps a replica from making a commit that others would refuse, and with it all that came after. */
export function checkOwnCommit(graph: Graph, parent: Version, made: Version): Version {
  const { commit, schema } = made;
  try {
    if (commit.kind === "merge") checkLimits(commit);
    if (schema.header.id !== parent.schema.header.id) parseHeader(schema.header.data, "this commit");
    checkChange(graph, parent, commit, made);
    return made;
  } catch (cause) {
    if (!hasCode(cause, "DAMAGED")) throw cause;
    const reason = `other replicas would refuse the result, so it is not committed. ${messageOf(cause)}`;
    throw new MrdtError(commit.kind === "merge" ? "MERGE_FAILED" : "INVALID_VALUE", reason, {
      cause,
      path: [],
    });
  }
}

function checkChange(graph: Graph, before: Root, commit: Commit, after: Root): void {
  const { kind, generation, reverses, parents } = commit;
  const countBrought = (): number =>
    commitsBeyond(graph, parents.slice(1), new Ancestors(graph, parents.slice(0, 1))).length;
  const occasion: Occasion = {
    generation,
    isDerived: kind === "merge" || reverses !== undefined,
    countBrought: kind === "merge" ? countBrought : undefined,
  };
  verifyChange(after.schema.storedType, before.state, after.state, occasion);
  verifyChange(RECEIPTS, before.receipts, after.receipts, occasion);
}

function goesOn(schemas: Schemas, before: Schema, after: Schema, mustKeep: boolean): boolean {
  try {
    return schemas.unite(after, before).header.id === after.header.id || !mustKeep;
  } catch (error) {
    if (hasCode(error, "TYPE_MISMATCH")) return false;
    throw error;
  }
}
