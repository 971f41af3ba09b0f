import { unlessDamaged } from "../../errors.js";
import {
  type Content,
  type GitObject,
  hashOf,
  MAX_OBJECT_BYTES,
  type ObjectId,
  type ObjectKind,
  parseTree,
} from "../../git/object.js";
import { ASIDE, type Tables } from "./schema.js";
import { batches, type Query, sql } from "./sql.js";

/** Objects are read in answers of about this size. */
export const PAGE_BYTES = 8 * 1024 * 1024;

/** Rows that cannot be objects are left in the database, and so count as missing. */
export const IS_OBJECT = sql`kind IN ('commit', 'tree', 'blob') AND octet_length(data) <= ${MAX_OBJECT_BYTES}`;

/** A row is known by what it hashes to, so a corrupt one is as good as missing. */
export function objectOf({ kind, data }: Content): GitObject {
  return { id: hashOf({ kind, data }), kind, data };
}

/** Those of these objects that the store has, whichever push they belong to. */
export async function* readObjects(
  query: Query,
  { objects, store }: Tables,
  ids: readonly ObjectId[],
): AsyncGenerator<GitObject> {
  for (const batch of batches(ids)) {
    for (let wanted = batch.flatMap((id) => [id, ASIDE + id]); wanted.length > 0; ) {
      const rows = await query<{ id: string; kind: ObjectKind; data: Buffer | null }>(sql`
        SELECT id, kind,
          CASE WHEN sum(octet_length(data)) OVER (ORDER BY id) - octet_length(data) < ${PAGE_BYTES} THEN data END AS data
        FROM ${objects} WHERE store = ${store} AND id = ANY(${wanted}) AND ${IS_OBJECT}`);
      wanted = rows.flatMap(({ id, data }) => (data ? [] : id));
      for (const { id, kind, data } of rows) {
        const object = data && objectOf({ kind, data });
        if (object && id.endsWith(object.id)) yield object;
      }
    }
  }
}

/** What an object refers to, as Git sees it: a commit need not be one that this program can read. Its tree comes first. */
export function readableLinks(object: GitObject): Pick<GitObject, "id" | "kind">[] {
  if (object.kind === "tree") return unlessDamaged(() => parseTree(object)) || [];
  if (object.kind !== "commit") return [];
  const end = object.data.indexOf("\n\n");
  const header = object.data.toString("latin1", 0, end < 0 ? undefined : end);
  return Array.from(header.matchAll(/^(?:tree|parent) ([0-9a-f]{40})$/gm), ([line, id]) => ({
    id: id as ObjectId,
    kind: line.startsWith("tree") ? "tree" : "commit",
  }));
}
