import type { Store } from "../store/store.js";
import { type Usage, usageOf } from "./files.js";

export interface Stats extends Usage {
  /** The kind of the root type. */
  readonly type: string;
  readonly replicas: number;
  readonly tags: number;
  readonly edits: number;
  readonly merges: number;
  /** The number of edits that each replica made, the most first. A replica of another store counts too. */
  readonly authors: readonly { readonly replica: string; readonly edits: number }[];
}

/** Reads every commit of every replica, and no value. */
export function stats(store: Store<unknown>): Stats {
  const { git, type } = store.repo;
  const counts = { root: 0, edit: 0, merge: 0 };
  const authors = new Map<string, number>();
  for (const { kind, replica } of store.log()) {
    counts[kind]++;
    if (kind === "edit") authors.set(replica, (authors.get(replica) ?? 0) + 1);
  }
  return {
    type: type.description.kind,
    replicas: store.replicas().length,
    tags: store.tags().size,
    edits: counts.edit,
    merges: counts.merge,
    ...usageOf(git),
    authors: Array.from(authors, ([replica, edits]) => ({ replica, edits })).sort(
      (a, b) => b.edits - a.edits,
    ),
  };
}
