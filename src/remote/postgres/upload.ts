import { createHash } from "node:crypto";
import type { GitObject, ObjectId } from "../../git/object.js";
import { objectsToSend } from "../pack-objects.js";
import type { Receiver } from "../receive.js";
import type { Tables } from "./schema.js";
import { batches, type Query, type Sql, sql } from "./sql.js";

/** How many bytes of objects one statement carries. */
const FIRST_BYTES = 16 * 1024;
const MIN_BYTES = 1024;
const MAX_BYTES = 1024 * 1024;
/** What an object's id and kind add to a statement. */
const ROW_BYTES = 48;

/**
 * Sends the objects of one push, within its transaction. Buffers on the way hide how far a statement has come, so only
 * an answer shows that bytes flow. Each statement is therefore sized to take a small part of the time allowed for it.
 */
export class Upload {
  readonly #query: Query;
  readonly #tables: Tables;
  readonly #receiver: Receiver;
  readonly #push: bigint;
  readonly #targetMs: number;
  #size = FIRST_BYTES;
  #position = 0;
  #sent = 0;

  /** `patience` is the time allowed for a statement, in milliseconds. */
  constructor(query: Query, tables: Tables, receiver: Receiver, push: bigint, patience: number) {
    this.#query = query;
    this.#tables = tables;
    this.#receiver = receiver;
    this.#push = push;
    this.#targetMs = patience / 6;
  }

  /** `likely` are commits that the database may have. */
  async run(tip: ObjectId, likely: readonly ObjectId[]): Promise<void> {
    const { repo, call } = this.#receiver;
    const haves = await this.#stored(repo.knownCommits(likely));
    const page: GitObject[] = [];
    let bytes = 0;
    for await (const item of objectsToSend(repo, [tip], haves, call.ticker("packing"))) {
      if (!("send" in item)) continue;
      const size = item.send.data.length + ROW_BYTES;
      if (bytes + size > this.#size) {
        await this.#sendPage(page.splice(0));
        bytes = 0;
      }
      if (size > this.#size) await this.#sendInPieces(item.send);
      else {
        page.push(item.send);
        bytes += size;
      }
    }
    await this.#sendPage(page);
  }

  /** A commit that was seen there may have gone with a removal or a restore, and a row may hold something else. */
  async #stored(commits: readonly ObjectId[]): Promise<ObjectId[]> {
    const { objects, store } = this.#tables;
    const stored: ObjectId[] = [];
    for (const batch of batches(commits)) {
      const rows = await this.#query<{ id: string; digest: Buffer }>(sql`
        SELECT id, sha256(data) AS digest FROM ${objects}
        WHERE store = ${store} AND id = ANY(${batch}) AND kind = 'commit'`);
      for (const { id, digest } of rows) {
        const { data } = this.#receiver.repo.objects.mustGet(id, "commit");
        if (createHash("sha256").update(data).digest().equals(digest)) stored.push(id);
      }
    }
    return stored;
  }

  async #sendPage(page: readonly GitObject[]): Promise<void> {
    if (page.length === 0) return;
    const texts = page.map(({ data }) => data.toString("base64"));
    const contents = sql`ARRAY(SELECT decode(text, 'base64')
      FROM unnest(${texts}::text[]) WITH ORDINALITY AS texts (text, n) ORDER BY n)`;
    const bytes = page.reduce((sum, { data }) => sum + data.length, 0);
    await this.#insert(page, contents, bytes);
  }

  /** The pieces wait in settings of the transaction, which take no rights and leave nothing behind. */
  async #sendInPieces(object: GitObject): Promise<void> {
    let count = 0;
    for (let at = 0; at < object.data.length; ) {
      const piece = object.data.subarray(at, at + this.#size);
      const name = `mrdt.piece${++count}`;
      await this.#timed(
        sql`SELECT 1 FROM set_config(${name}, ${piece.toString("base64")}, true)`,
        piece.length,
      );
      this.#report(piece.length);
      at += piece.length;
    }
    const contents = sql`ARRAY(SELECT string_agg(decode(current_setting('mrdt.piece' || n), 'base64'), '' ORDER BY n)
      FROM generate_series(1, ${count}::integer) AS n)`;
    await this.#insert([object], contents, 0);
  }

  /** An object that is there stays with its push. If its row holds something else, that is put right. */
  async #insert(page: readonly GitObject[], contents: Sql, bytes: number): Promise<void> {
    const { objects, store } = this.#tables;
    const [ids, kinds] = [page.map(({ id }) => id), page.map(({ kind }) => kind)];
    const rows = sql`page AS (SELECT * FROM unnest(${ids}::text[], ${kinds}::text[], ${contents})
      WITH ORDINALITY AS page (id, kind, data, n))`;
    const differs = sql`old.store = ${store} AND old.id = page.id AND (old.kind, old.data) <> (page.kind, page.data)`;
    const wrong = await this.#timed(
      sql`WITH ${rows}, added AS (
        INSERT INTO ${objects} (store, push, position, id, kind, data)
        SELECT ${store}, ${this.#push}, ${this.#position} + n, id, kind, data FROM page ON CONFLICT (store, id) DO NOTHING)
      SELECT 1 FROM page WHERE EXISTS (SELECT FROM ${objects} AS old WHERE ${differs} OFFSET 0) LIMIT 1`,
      bytes + ROW_BYTES * page.length,
    );
    if (wrong.length > 0)
      await this.#query(
        sql`WITH ${rows} UPDATE ${objects} AS old SET kind = page.kind, data = page.data FROM page WHERE ${differs}`,
      );
    this.#position += page.length;
    this.#report(bytes);
  }

  async #timed(statement: Sql, bytes: number): Promise<unknown[]> {
    const start = performance.now();
    const rows = await this.#query(statement);
    const fits = Math.floor((bytes * this.#targetMs) / (performance.now() - start));
    if (fits >= bytes) this.#size = Math.max(this.#size, Math.min(fits, 4 * bytes, MAX_BYTES));
    else this.#size = Math.max(MIN_BYTES, fits, this.#size >> 2);
    return rows;
  }

  #report(bytes: number): void {
    this.#sent += bytes;
    this.#receiver.call.report("sending", this.#sent);
  }
}
