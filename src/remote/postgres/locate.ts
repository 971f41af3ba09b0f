import { quote } from "../../errors.js";
import type { Repository } from "../../repository/repository.js";
import type { Call } from "../call.js";
import type { Receiver } from "../receive.js";
import { type Tables, tablesIn } from "./schema.js";
import { type Query, sql } from "./sql.js";

/** A schema that has the tables. */
interface Candidate {
  readonly schema: string;
  readonly onPath: boolean;
  readonly readable: boolean;
}

/** Sources of a setting that concern this connection or this user alone. */
const PERSONAL = ["client", "session", "user", "database user"];

/** Every sync locates its store anew, and one warning is enough. */
const warned = new WeakMap<Repository, Set<string>>();

/**
 * The tables that hold a store or will, if there are any yet. They are the first on the search path.
 *
 * But the default path starts with `$user`, so it leads each user who has a schema somewhere else, though nobody chose
 * that. There, all schemas to which it may lead some user are looked at. A store that is in one schema of the
 * path opens, with a warning if it may be elsewhere too, and none is made where another user may have it already.
 */
export async function locate(
  query: Query,
  store: string,
  { call, repo }: Receiver,
): Promise<Tables | undefined> {
  const found = await query<Candidate>(sql`
    SELECT nspname AS schema, nspname = ANY(current_schemas(false)) AS "onPath",
      has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT') AS readable
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relname = 'mrdt_refs' AND (nspname = ANY(current_schemas(false)) OR EXISTS (
      SELECT FROM pg_roles r WHERE rolname = nspname AND NOT EXISTS (
        SELECT FROM pg_db_role_setting, unnest(setconfig) AS setting
        WHERE setrole = r.oid AND setting LIKE 'search_path=%'
          AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database())))))
    ORDER BY array_position(current_schemas(false), nspname), nspname`);
  const first = found.find(({ onPath }) => onPath);
  if (found.every((each) => each === first) || (await isPathChosen(query)))
    return first && tablesIn(first.schema, store);

  const possible: Candidate[] = [];
  for (const candidate of found) {
    const { stores } = tablesIn(candidate.schema, store);
    if (!candidate.readable || (await query(sql`SELECT 1 FROM ${stores} WHERE store = ${store}`)).length > 0)
      possible.push(candidate);
  }
  // Another user's schema is never entered unasked: its owner's triggers would run with this user's rights.
  const [home, second] = possible.filter(({ onPath, readable }) => onPath && readable);
  const isClear = home ? !second : await mayMake(query, possible, first);
  if (!isClear) throw call.error("INVALID_ARGUMENT", `is ambiguous: ${explain(possible)}`);
  const chosen = home ?? first;
  if (possible.some((each) => each !== chosen)) {
    const warning = call.error("INVALID_ARGUMENT", `may be more than one store: ${explain(possible)}`);
    const given = warned.get(repo) ?? new Set();
    if (!given.has(warning.message)) repo.warn(warning);
    warned.set(repo, given.add(warning.message));
  }
  return chosen && tablesIn(chosen.schema, store);
}

/**
 * Whether a store that is in no readable schema of the path may be looked for, and made, in the `first` tables. Those
 * of other users that cannot be read stop only a user with a schema, since all others are led to one shared place.
 */
async function mayMake(
  query: Query,
  possible: readonly Candidate[],
  first: Candidate | undefined,
): Promise<boolean> {
  const others = possible.filter((each) => each !== first);
  if (others.length === 0) return true;
  if (others.some(({ onPath, readable }) => onPath || readable)) return false;
  return (await query(sql`SELECT 1 WHERE current_user = ANY(current_schemas(false))`)).length === 0;
}

function explain(possible: readonly Candidate[]): string {
  const places = possible.map(({ schema, readable }) =>
    readable
      ? `is in the schema ${quote(schema)}`
      : `may be in the schema ${quote(schema)}, which this user cannot read`,
  );
  return (
    `the default search_path leads each user to a schema of their own name, and the store ${places.join(", and ")}. ` +
    "Name the schema that you mean, by adding options=-csearch_path%3DSCHEMA to the URL's query or by " +
    "ALTER ROLE ... SET search_path. Users who share a store name the same one, and need rights on it and its tables"
  );
}

/** The tables to make, where there are none. */
export async function newTables(query: Query, store: string, call: Call): Promise<Tables> {
  const [row] = await query<{ schema: string | null }>(sql`SELECT current_schema() AS schema`);
  if (row?.schema) return tablesIn(row.schema, store);
  throw call.error("FORBIDDEN", "has no schema on its search_path that this user may use");
}

async function isPathChosen(query: Query): Promise<boolean> {
  const [{ setting, source } = { setting: "", source: "" }] = await query<{
    setting: string;
    source: string;
  }>(sql`SELECT setting, source FROM pg_settings WHERE name = 'search_path'`);
  return PERSONAL.includes(source) || !setting.includes("$user") || !setting.includes(",");
}
