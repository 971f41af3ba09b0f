import { identifier, type Query, type Sql, sql } from "./sql.js";

/*
 * The pushes of a store are numbered, and take turns by locking its row in `mrdt_stores`. An object belongs to the
 * first push that brought it, and within a push every commit stands after all that it needs. A client that has the
 * tip of a push has that push and its branch's earlier ones. So it finds what it lacks by reading each branch's
 * pushes backwards, and can check their objects in order, a page at a time.
 *
 * Clients of version 0.1 know no other way to find an object, and number a push by the greatest in `mrdt_refs`.
 * Whatever changes the tables must keep both true.
 */

/** Each push and each removal notifies this channel, with the store's name. */
export const CHANNEL = "mrdt";

/** Starts the id of an object and the branch of a push that are set aside. No real id or branch has it. */
export const ASIDE = "~";

/** Where the rows of one store are. */
export interface Tables extends Readonly<Record<"stores" | "objects" | "pushes" | "refs" | "keys", Sql>> {
  readonly store: string;
}

export interface Ref {
  readonly branch: string;
  readonly tip: string;
  readonly push: string;
}

export function tablesIn(schema: string, store: string): Tables {
  const table = (name: string): Sql => identifier(schema, `mrdt_${name}`);
  return {
    store,
    stores: table("stores"),
    objects: table("objects"),
    pushes: table("pushes"),
    refs: table("refs"),
    keys: table("keys"),
  };
}

export function listRefs(query: Query, { refs, store }: Tables): Promise<Ref[]> {
  return query<Ref>(sql`SELECT branch, tip, push FROM ${refs} WHERE store = ${store} ORDER BY branch`);
}

/** Only exclusive updates need `mrdt_keys`, so a database without it serves all else as it is. */
export async function hasKeys(query: Query, { keys }: Tables): Promise<boolean> {
  return (await query(sql`SELECT 1 WHERE to_regclass(${keys.text}) IS NOT NULL`)).length > 0;
}

export async function createTables(query: Query, tables: Tables): Promise<void> {
  await query(sql`
    CREATE TABLE IF NOT EXISTS ${tables.stores} (
      store text PRIMARY KEY,
      header text NOT NULL
    );
    CREATE TABLE IF NOT EXISTS ${tables.objects} (
      store text NOT NULL,
      id text COLLATE "C" NOT NULL,
      push bigint NOT NULL,
      position integer NOT NULL,
      kind text NOT NULL,
      data bytea NOT NULL,
      PRIMARY KEY (store, id),
      UNIQUE (store, push, position)
    );
    CREATE TABLE IF NOT EXISTS ${tables.pushes} (
      store text NOT NULL,
      branch text NOT NULL,
      push bigint NOT NULL,
      tip text NOT NULL CHECK (tip ~ '^[0-9a-f]{40}$'),
      PRIMARY KEY (store, branch, push)
    );
    CREATE TABLE IF NOT EXISTS ${tables.refs} (
      store text NOT NULL,
      branch text NOT NULL,
      push bigint NOT NULL,
      tip text NOT NULL CHECK (tip ~ '^[0-9a-f]{40}$'),
      PRIMARY KEY (store, branch)
    );
    CREATE TABLE IF NOT EXISTS ${tables.keys} (
      store text NOT NULL,
      key text COLLATE "C" NOT NULL,
      edit text NOT NULL CHECK (edit ~ '^[0-9a-f]{40}$'),
      PRIMARY KEY (store, key)
    )`);
}
