import type { Database } from "./database.js";

/** Each push notifies this channel, with the store's name. */
export const CHANNEL = "mrdt";

/**
 * The pushes of a store are numbered, and take turns by locking its row in `mrdt_stores`. An object belongs to the
 * first push that brought it, and within a push every commit stands after all that it needs. A client that has the
 * tip of a push has that push and its branch's earlier ones. So it finds what it lacks by reading each branch's
 * pushes backwards, and can check their objects in order, a page at a time.
 */
const TABLES = `
  CREATE TABLE IF NOT EXISTS mrdt_stores (
    store text PRIMARY KEY,
    header text NOT NULL
  );
  CREATE TABLE IF NOT EXISTS mrdt_objects (
    store text NOT NULL,
    id text COLLATE "C" NOT NULL,
    push bigint NOT NULL,
    position integer NOT NULL,
    kind text NOT NULL,
    data bytea NOT NULL,
    PRIMARY KEY (store, id),
    UNIQUE (store, push, position)
  );
  CREATE TABLE IF NOT EXISTS mrdt_pushes (
    store text NOT NULL,
    branch text NOT NULL,
    push bigint NOT NULL,
    tip text NOT NULL CHECK (tip ~ '^[0-9a-f]{40}$'),
    PRIMARY KEY (store, branch, push)
  );
  CREATE TABLE IF NOT EXISTS mrdt_refs (
    store text NOT NULL,
    branch text NOT NULL,
    push bigint NOT NULL,
    tip text NOT NULL CHECK (tip ~ '^[0-9a-f]{40}$'),
    PRIMARY KEY (store, branch)
  );
  CREATE TABLE IF NOT EXISTS mrdt_keys (
    store text NOT NULL,
    key text COLLATE "C" NOT NULL,
    edit text NOT NULL CHECK (edit ~ '^[0-9a-f]{40}$'),
    PRIMARY KEY (store, key)
  )`;

/** Only exclusive updates need `mrdt_keys`, so a database without it serves all else as it is. */
type Table = "mrdt_refs" | "mrdt_keys";

export async function hasTable(db: Database, table: Table): Promise<boolean> {
  return (await db.query("SELECT 1 WHERE to_regclass($1) IS NOT NULL", table)).length > 0;
}

/** The lock keeps two first pushes from colliding, which `IF NOT EXISTS` alone does not. */
export async function createTables(db: Database, needed: Table): Promise<void> {
  if (await hasTable(db, needed)) return;
  await db.transaction(async () => {
    await db.query(`SELECT pg_advisory_xact_lock(hashtext('${CHANNEL}')); ${TABLES}`);
    return true;
  });
}
