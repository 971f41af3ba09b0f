import { unlessDamaged } from "../../errors.js";
import type { GitObject, ObjectId } from "../../git/object.js";
import type { Receiver } from "../receive.js";
import { readableLinks, readObjects } from "./objects.js";
import { ASIDE, type Tables } from "./schema.js";
import { batches, type Query, type Sql, sql } from "./sql.js";

/** The ids of rows, by the push that they are to belong to. */
type Moves = Map<string, string[]>;

/**
 * The pushes and objects that a branch leaves behind when its ref goes. No client reads those pushes, and a push that
 * brings one of those objects again leaves it where it is, so none may stay as it is. All here is for a transaction
 * with the store's lock.
 */
export class Orphans {
  readonly #query: Query;
  readonly #tables: Tables;
  readonly #receiver: Receiver;
  readonly #patience: number;
  /** The ids of the rows that no branch has adopted. */
  readonly #rows = new Set<string>();
  /** The commits and trees that the branches lead to. */
  readonly #reached = new Set<string>();
  #spokeAt = performance.now();

  /** `patience` is how long the transaction may go without a statement, in milliseconds. */
  constructor(query: Query, tables: Tables, receiver: Receiver, patience: number) {
    this.#query = query;
    this.#tables = tables;
    this.#receiver = receiver;
    this.#patience = patience;
  }

  /** Whether a ref has been deleted by hand, and this user may mend that. It reads one push of each branch. */
  async exist(): Promise<boolean> {
    const { pushes, refs, objects, store } = this.#tables;
    const rows = await this.#query(sql`
      WITH RECURSIVE names (name) AS (
        SELECT min(branch) FROM ${pushes} WHERE store = ${store}
        UNION ALL
        SELECT (SELECT min(branch) FROM ${pushes} WHERE store = ${store} AND branch > name) FROM names WHERE name IS NOT NULL)
      SELECT 1 FROM names WHERE left(name, 1) <> ${ASIDE}
        AND NOT EXISTS (SELECT FROM ${refs} WHERE store = ${store} AND branch = name)
        AND (SELECT bool_and(has_table_privilege(t, action))
          FROM unnest(${[pushes.text, objects.text]}::text[]) AS t, unnest(ARRAY['UPDATE', 'DELETE']) AS action)
      LIMIT 1`);
    return rows.length > 0;
  }

  /** Hands each object that a branch needs to the first push that leads to it. */
  async adopt(): Promise<void> {
    const { pushes, refs, objects, store } = this.#tables;
    const live = sql`live AS (
      SELECT p.push, p.tip FROM ${pushes} p JOIN ${refs} USING (store, branch) WHERE store = ${store}
      UNION SELECT push, tip FROM ${refs} WHERE store = ${store})`;
    await this.#query(sql`
      DELETE FROM ${objects} o WHERE store = ${store} AND id >= ${ASIDE}
        AND EXISTS (SELECT FROM ${objects} WHERE store = o.store AND id = right(o.id, 40) AND id <> o.id)`);
    const rows = await this.#query<{ id: string }>(sql`
      WITH ${live} SELECT id FROM ${objects} o
      WHERE store = ${store} AND (id >= ${ASIDE} OR NOT EXISTS (SELECT FROM live WHERE live.push = o.push))`);
    for (const { id } of rows) this.#rows.add(id);

    const moves: Moves = new Map();
    const tips = await this.#query<{ push: string; tip: string }>(
      sql`WITH ${live} SELECT * FROM live ORDER BY push`,
    );
    const tick = this.#receiver.call.ticker("checking");
    for (const [done, { push, tip }] of tips.entries()) {
      const adopted = await this.#walk(tip, () => tick(done, tips.length));
      if (adopted.length > 0) moves.set(push, [...(moves.get(push) ?? []), ...adopted]);
    }
    await this.#move(moves);
  }

  /** After `adopt`: whether a branch leads to a commit. */
  readonly kept = { has: (id: ObjectId): boolean => this.#reached.has(compact(id)) };

  /** Deletes what `adopt` has left. */
  async drop(): Promise<void> {
    const { pushes, objects, store } = this.#tables;
    for (const ids of batches([...this.#rows]))
      await this.#query(sql`DELETE FROM ${objects} WHERE store = ${store} AND id = ANY(${ids})`);
    await this.#query(sql`DELETE FROM ${pushes} p WHERE ${this.#hasNoRef}`);
  }

  /** Keeps what `adopt` has left where no push meets it. The ref may have been deleted by mistake. */
  async setAside(): Promise<void> {
    const { pushes, objects, store } = this.#tables;
    for (const ids of batches([...this.#rows].filter((id) => !id.startsWith(ASIDE))))
      await this.#query(
        sql`UPDATE ${objects} SET id = ${ASIDE} || id WHERE store = ${store} AND id = ANY(${ids})`,
      );
    await this.#query(sql`
      WITH gone AS (DELETE FROM ${pushes} p WHERE ${this.#hasNoRef} AND left(branch, 1) <> ${ASIDE} RETURNING *)
      INSERT INTO ${pushes} (store, branch, push, tip) SELECT store, ${ASIDE} || branch, push, tip FROM gone
      ON CONFLICT DO NOTHING`);
  }

  get #hasNoRef(): Sql {
    const { refs, store } = this.#tables;
    return sql`store = ${store} AND NOT EXISTS (SELECT FROM ${refs} WHERE store = p.store AND branch = p.branch)`;
  }

  /** Takes the orphans under a tip and under no earlier one, each after all that it refers to. */
  async #walk(tip: ObjectId, tick: () => unknown): Promise<string[]> {
    const adopted: string[] = [];
    const stack: (Pick<GitObject, "id" | "kind"> | string)[] = [{ id: tip, kind: "commit" }];
    for (let next = stack.pop(); next; next = stack.pop()) {
      if (typeof next === "string") adopted.push(next);
      else if (!this.kept.has(next.id)) {
        // A link may lie about the kind, so only an object that was read counts as explored.
        if (next.kind !== "blob") this.#reached.add(compact(next.id));
        for (const row of [next.id, ASIDE + next.id]) if (this.#rows.delete(row)) stack.push(row);
        if (next.kind === "blob") continue;
        const object = await this.#read(next.id);
        for (const link of object ? readableLinks(object) : []) stack.push(link);
        if (next.kind === "commit") await tick();
      }
    }
    return adopted;
  }

  /** A branch that this client cannot read, or has not fetched, keeps its objects all the same. */
  async #read(id: ObjectId): Promise<GitObject | undefined> {
    if (performance.now() - this.#spokeAt > this.#patience / 4) {
      await this.#query(sql`SELECT 1`);
      this.#spokeAt = performance.now();
    }
    const { objects } = this.#receiver.repo.git;
    const local = unlessDamaged(() => objects.has(id) && objects.get(id));
    if (local) return local;
    for await (const object of readObjects(this.#query, this.#tables, [id])) return object;
    return undefined;
  }

  /** The adopted go before a push's own objects. Positions are unique at every row, so those make way in two steps. */
  async #move(moves: Moves): Promise<void> {
    const { objects, store } = this.#tables;
    for (const batch of batches([...moves])) {
      const [pushes, counts] = [batch.map(([push]) => push), batch.map(([, ids]) => ids.length)];
      await this.#query(sql`
        UPDATE ${objects} SET position = -1 - position WHERE store = ${store} AND push = ANY(${pushes});
        UPDATE ${objects} o SET position = room.count - 1 - position
        FROM unnest(${pushes}::bigint[], ${counts}::integer[]) AS room (push, count)
        WHERE store = ${store} AND o.push = room.push`);
    }
    const rows = [...moves].flatMap(([push, ids]) => ids.map((id, position) => ({ id, push, position })));
    for (const batch of batches(rows)) {
      const ids = batch.map(({ id }) => id);
      const [pushes, positions] = [batch.map(({ push }) => push), batch.map(({ position }) => position)];
      await this.#query(sql`
        UPDATE ${objects} o SET id = right(o.id, 40), push = moved.push, position = moved.position
        FROM unnest(${ids}::text[], ${pushes}::bigint[], ${positions}::integer[]) AS moved (id, push, position)
        WHERE store = ${store} AND o.id = moved.id AND o.id = ANY(${ids})`);
    }
  }
}

/** Half the size, and no slice that keeps a whole tree's text alive. */
function compact(id: ObjectId): string {
  return Buffer.from(id, "hex").toString("latin1");
}
