import { damaged, MrdtError, quote } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { checkNoClash, isBranchName } from "../../git/refs/branch-name.js";
import { checkRemoval, type Removal } from "../../repository/branch/remove.js";
import type { BranchList } from "../../repository/repository.js";
import { unite } from "../../repository/schema/evolution.js";
import { parseHeader } from "../../repository/schema/header.js";
import type { TrackingRefs } from "../../sync/tracking-refs.js";
import type { PushResult, RefUpdate, Transport, Watcher } from "../../sync/transport.js";
import type { TransportOptions } from "../options.js";
import type { Receiver } from "../receive.js";
import { Database } from "./database.js";
import { Download } from "./download.js";
import { storeOf } from "./identity.js";
import { refusalOf, releaseKeys, takeKeys } from "./keys.js";
import { locate, newTables } from "./locate.js";
import { Orphans } from "./orphans.js";
import { CHANNEL, createTables, hasKeys, listRefs, type Ref, type Tables } from "./schema.js";
import { type Query, type Sql, sql } from "./sql.js";
import { Upload } from "./upload.js";

/** How often a watcher looks at the refs. That shows a dead link, and changes of which no notice came. */
const LOOK_MS = 4000;
/** A pooler in transaction mode accepts `LISTEN`, and passes on no notices. */
const POOLED_LOOK_MS = 1000;

export async function openPostgres({ url, token, receiver, tracking }: TransportOptions): Promise<Transport> {
  const store = storeOf(url);
  if (!/^[^\p{Cc}]{1,200}$/u.test(store)) {
    throw new MrdtError(
      "INVALID_NAME",
      "A store's name in a database has 1 to 200 characters, and no control character.",
    );
  }
  return new PostgresClient(await Database.connect(url, token, receiver.call), store, receiver, tracking);
}

/** One store in a database. schema.ts tells how the tables let a client find what it lacks. */
class PostgresClient implements Transport {
  readonly #db: Database;
  readonly #store: string;
  readonly #receiver: Receiver;
  readonly #tracking: TrackingRefs;
  /** Known once the store has been seen there. Until then, another user may make it in another schema. */
  #tables: Tables | undefined;
  /** The tips that the last fetch could not read. */
  #refused = new Map<ObjectId, MrdtError>();
  #nextLook: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(db: Database, store: string, receiver: Receiver, tracking: TrackingRefs) {
    this.#db = db;
    this.#store = store;
    this.#receiver = receiver;
    this.#tracking = tracking;
  }

  async fetch(): Promise<BranchList> {
    const [{ query }, receiver] = [this.#db, this.#receiver];
    const tables = await this.#locate(query);
    if (!tables) return { tips: new Map(), unreadable: new Map() };
    let refs = await this.#branches(query, tables);
    const { objects } = receiver.repo.git;
    objects.refresh();
    const moved = refs.filter(({ tip }) => !objects.has(tip) && !receiver.hasRefused(tip));
    if (moved.length > 0) this.#checkHeader(await this.#header(query, tables));
    const faults = await new Download(query, tables, receiver).run(moved);
    if (faults.size > 0) {
      // A branch that was removed meanwhile took its objects along.
      const remaining = new Set((await this.#branches(query, tables)).map(({ branch }) => branch));
      refs = refs.filter(({ branch, tip }) => remaining.has(branch) || !faults.has(tip));
    }
    return this.#record(refs, faults);
  }

  async push(update: RefUpdate, onSend?: () => void): Promise<PushResult> {
    const { branch, next, claim } = update;
    const [db, store, receiver] = [this.#db, this.#store, this.#receiver];
    await this.#createTables(claim !== undefined);
    let refusal: PushResult | undefined;
    await db.transaction(async (query) => {
      const tables = await this.#lockOrCreate(query);
      const refs = await this.#branches(query, tables);
      refusal = await this.#refusalOf(query, tables, update, refs);
      if (refusal) return false;

      const push = await nextPush(query, tables);
      const orphans = new Orphans(query, tables, receiver, db.patience);
      if (await orphans.exist()) {
        await orphans.adopt();
        await orphans.setAside();
      }
      const likely = [...refs.map(({ tip }) => tip), ...this.#seen()];
      await new Upload(query, tables, receiver, push, db.patience).run(next, likely);
      const row = sql`(store, branch, push, tip) VALUES (${store}, ${branch}, ${push}, ${next})`;
      await query(sql`
        INSERT INTO ${tables.pushes} ${row};
        INSERT INTO ${tables.refs} ${row} ON CONFLICT (store, branch) DO UPDATE SET push = ${push}, tip = ${next};
        SELECT pg_notify(${CHANNEL}, ${store})`);
      if (claim) await takeKeys(query, tables, claim);
      onSend?.();
      return true;
    });
    return refusal ?? "moved";
  }

  async remove(removal: Removal): Promise<void> {
    const [db, store, receiver] = [this.#db, this.#store, this.#receiver];
    await db.transaction(async (query) => {
      const tables = await this.#locate(query);
      if (tables) await this.#header(query, tables, sql`FOR UPDATE`);
      const refs = tables ? await this.#branches(query, tables) : [];
      const branches = { tips: new Map(refs.map(({ branch, tip }) => [branch, tip])), unreadable: new Map() };
      checkRemoval(receiver.repo, removal, branches, quote(receiver.call.label));
      if (!tables) return false;

      await query(sql`
        DELETE FROM ${tables.refs} WHERE store = ${store} AND branch = ${removal.branch};
        SELECT pg_notify(${CHANNEL}, ${store})`);
      const orphans = new Orphans(query, tables, receiver, db.patience);
      await orphans.adopt();
      const tips = this.#tipsWithEdits(refs.filter(({ branch }) => branch !== removal.branch));
      if (await hasKeys(query, tables)) await releaseKeys(query, tables, receiver.repo, orphans.kept, tips);
      await orphans.drop();
      return true;
    });
  }

  async watch({ onChange, onFailure }: Watcher): Promise<void> {
    const db = this.#db;
    const fail = (error: unknown): unknown => this.#isClosed || onFailure(error);
    await db.listen(CHANNEL, (store) => store === this.#store && onChange(), fail);
    const pause = Math.min(db.isPooled ? POOLED_LOOK_MS : LOOK_MS, this.#receiver.call.timeout / 4);
    let last = await this.#digest();
    const look = async (): Promise<void> => {
      const digest = await this.#digest();
      if (this.#isClosed) return;
      if (digest !== last) onChange();
      last = digest;
      this.#nextLook?.refresh();
    };
    if (!this.#isClosed) this.#nextLook = setTimeout(() => look().catch(fail), pause);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#nextLook);
    this.#db.close();
  }

  async #locate(query: Query): Promise<Tables | undefined> {
    return this.#tables ?? locate(query, this.#store, this.#receiver);
  }

  /** The lock keeps two first pushes from colliding, or from making tables in two schemas. */
  async #createTables(needsKeys: boolean): Promise<void> {
    const db = this.#db;
    const known = await this.#locate(db.query);
    if (known && (!needsKeys || (await hasKeys(db.query, known)))) return;
    await db.transaction(async (query) => {
      await query(sql`SELECT pg_advisory_xact_lock(hashtext(${CHANNEL}))`);
      const found = await this.#locate(query);
      if (!found || (needsKeys && !(await hasKeys(query, found))))
        await createTables(query, found ?? (await newTables(query, this.#store, this.#receiver.call)));
      return true;
    });
  }

  /** Takes the store's lock. A store that may be new has no row to lock yet, in whichever schema. */
  async #lockOrCreate(query: Query): Promise<Tables> {
    const [store, { repo, call }] = [this.#store, this.#receiver];
    if (!this.#tables)
      await query(sql`SELECT pg_advisory_xact_lock(hashtext(${CHANNEL}), hashtext(${store}))`);
    const tables = (await this.#locate(query)) ?? (await newTables(query, store, call));
    await query(sql`
      INSERT INTO ${tables.stores} (store, header) VALUES (${store}, ${repo.header.data.toString()}) ON CONFLICT DO NOTHING`);
    this.#checkHeader(await this.#header(query, tables, sql`FOR UPDATE`));
    return tables;
  }

  async #refusalOf(
    query: Query,
    tables: Tables,
    { branch, expected, claim, check }: RefUpdate,
    refs: readonly Ref[],
  ): Promise<PushResult | undefined> {
    const receiver = this.#receiver;
    const refusal =
      claim && (await refusalOf(query, tables, receiver, claim, this.#tipsWithEdits(refs), this.#seen()));
    if (refusal) return refusal;
    if (refs.find((ref) => ref.branch === branch)?.tip !== expected) return "raced";
    checkNoClash(
      branch,
      refs.map((ref) => ref.branch),
    );
    if (!check) return undefined;
    const tips = refs.map(({ tip }) => tip);
    const isNew = (tip: ObjectId): boolean => !receiver.repo.git.objects.has(tip) && !this.#refused.has(tip);
    if (tips.some(isNew)) return "raced";
    check(tips);
    return undefined;
  }

  async #branches(query: Query, tables: Tables): Promise<Ref[]> {
    const refs = await listRefs(query, tables);
    if (refs.length > 0) this.#tables = tables;
    return refs.filter(({ branch }) => isBranchName(branch));
  }

  /** Has the receiver list the branches, and remember those at fault. A history that is too large is such a fault here. */
  async #record(refs: readonly Ref[], faults: ReadonlyMap<ObjectId, MrdtError>): Promise<BranchList> {
    const receiver = this.#receiver;
    const branches = await receiver.receive(
      refs.map(({ branch, tip }) => [branch, tip]),
      (tips) => {
        const [fault] = tips.flatMap((tip) => faults.get(tip) ?? []);
        if (!fault) return receiver.repo.git.objects;
        throw fault;
      },
    );
    this.#refused = new Map();
    for (const { branch, tip } of refs) {
      const fault = branches.unreadable.get(branch);
      if (fault) this.#refused.set(tip, fault);
    }
    return branches;
  }

  /** Another program's branch holds no edits. */
  #tipsWithEdits(refs: readonly Ref[]): ObjectId[] {
    return refs.flatMap(({ tip }) => (this.#refused.get(tip)?.code === "NOT_A_STORE" ? [] : tip));
  }

  #seen(): Iterable<ObjectId> {
    return this.#tracking.tips()?.values() ?? [];
  }

  /** Changes whenever a ref does. */
  async #digest(): Promise<string | undefined> {
    const { query } = this.#db;
    const tables = await this.#locate(query);
    if (!tables) return undefined;
    const [row] = await query<{ digest: string | null }>(sql`
      SELECT sha256(convert_to(string_agg(tip || branch, ' ' ORDER BY branch), 'UTF8'))::text AS digest
      FROM ${tables.refs} WHERE store = ${this.#store}`);
    return row?.digest ?? undefined;
  }

  async #header(query: Query, { stores, store }: Tables, lock: Sql = sql``): Promise<string | undefined> {
    return (
      await query<{ header: string }>(sql`SELECT header FROM ${stores} WHERE store = ${store} ${lock}`)
    )[0]?.header;
  }

  #checkHeader(header: string | undefined): void {
    const { repo, call } = this.#receiver;
    if (header === undefined) throw damaged(`${call.label} has branches but no header`);
    const stored = parseHeader(Buffer.from(header), call.label);
    if (repo.hasType) unite(stored, repo.type.description, call.label);
  }
}

/** A number that no ref and no object has, not even one that no ref leads to. Numbers too great to come from counting are passed over. */
async function nextPush(query: Query, { refs, objects, store }: Tables): Promise<bigint> {
  const counted = sql`store = ${store} AND push < ${Number.MAX_SAFE_INTEGER}`;
  const [row] = await query<{ push: string }>(sql`SELECT 1 + greatest(0,
    (SELECT max(push) FROM ${refs} WHERE ${counted}), (SELECT max(push) FROM ${objects} WHERE ${counted})) AS push`);
  return BigInt(row?.push ?? 1);
}
