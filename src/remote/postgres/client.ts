import { damaged, MrdtError, tooLarge } from "../../errors.js";
import { type GitObject, hashOf, type ObjectId, type ObjectKind } from "../../git/object.js";
import { Overlay } from "../../git/object-source.js";
import { checkNoClash } from "../../git/refs/branch-name.js";
import { Ancestors } from "../../history/ancestry.js";
import type { BranchList } from "../../repository/repository.js";
import { unite } from "../../repository/schema/evolution.js";
import { parseHeader } from "../../repository/schema/header.js";
import { holdsEdits } from "../../sync/claims.js";
import type { TrackingRefs } from "../../sync/tracking-refs.js";
import type { Claim, PushResult, RefUpdate, Transport, Watcher } from "../../sync/transport.js";
import { objectsToSend } from "../pack-objects.js";
import type { TransportOptions } from "../receive.js";
import { isBranchFault, type Receiver } from "../receive.js";
import { Database } from "./database.js";
import { CHANNEL, createTables, hasTable } from "./schema.js";

/** Objects go in and out in statements of about this size. */
const PAGE_OBJECTS = 2000;
const PAGE_BYTES = 8 * 1024 * 1024;

export async function openPostgres({ url, token, receiver, tracking }: TransportOptions): Promise<Transport> {
  const store = url.searchParams.get("store") ?? "default";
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
  #hasTables = false;

  constructor(db: Database, store: string, receiver: Receiver, tracking: TrackingRefs) {
    this.#db = db;
    this.#store = store;
    this.#receiver = receiver;
    this.#tracking = tracking;
  }

  async fetch(): Promise<BranchList> {
    const receiver = this.#receiver;
    this.#hasTables ||= await hasTable(this.#db, "mrdt_refs");
    if (!this.#hasTables) return { tips: new Map(), unreadable: new Map() };
    const refs = await this.#db.query<{ branch: string; tip: string; push: string }>(
      "SELECT branch, tip, push FROM mrdt_refs WHERE store = $1 ORDER BY branch",
      this.#store,
    );
    receiver.repo.git.objects.refresh();
    const absent = refs.filter(({ tip }) => !receiver.repo.git.objects.has(tip));
    // A refused push may have been the first to bring an object that a sound one needs.
    const moved = absent.every(({ tip }) => receiver.hasRefused(tip)) ? [] : absent;
    if (moved.length > 0) this.#checkHeader(await this.#header(""));
    const pushes: string[] = [];
    for (const { branch, push } of moved)
      for await (const id of this.#missingPushes(branch, push)) pushes.push(id);
    const rest = await this.#download(pushes);
    return receiver.receive(
      refs.map(({ branch, tip }) => [branch, tip]),
      () => rest,
    );
  }

  async push({ branch, expected, next, claim }: RefUpdate, onSend?: () => void): Promise<PushResult> {
    const [db, store] = [this.#db, this.#store];
    if (claim || !this.#hasTables) await createTables(db, claim ? "mrdt_keys" : "mrdt_refs");
    this.#hasTables = true;
    let refusal: PushResult | undefined;
    await db.transaction(async () => {
      const header = this.#receiver.repo.header.data.toString();
      await db.query(
        "INSERT INTO mrdt_stores (store, header) VALUES ($1, $2) ON CONFLICT DO NOTHING",
        store,
        header,
      );
      this.#checkHeader(await this.#header("FOR UPDATE"));
      const refs = await db.query<{ branch: string; tip: string; push: string }>(
        "SELECT branch, tip, push FROM mrdt_refs WHERE store = $1",
        store,
      );
      refusal =
        claim &&
        (await this.#refusalOf(
          claim,
          refs.map(({ tip }) => tip),
        ));
      if (refs.find((ref) => ref.branch === branch)?.tip !== expected) refusal ??= "raced";
      if (refusal) return false;
      checkNoClash(
        branch,
        refs.map((ref) => ref.branch),
      );
      const push = refs.reduce((greatest, ref) => Math.max(greatest, Number(ref.push)), 0) + 1;

      // The database may have been restored since it was last seen, so ask which of those commits it has.
      const haves = await db.query<{ id: string }>(
        "SELECT id FROM mrdt_objects WHERE store = $1 AND id = ANY($2)",
        store,
        this.#receiver.repo.knownCommits([
          ...refs.map(({ tip }) => tip),
          ...(this.#tracking.tips()?.values() ?? []),
        ]),
      );
      await this.#upload(
        push,
        next,
        haves.map(({ id }) => id),
      );
      await db.query(
        `WITH logged AS (INSERT INTO mrdt_pushes (store, branch, push, tip) VALUES ($1, $2, $3, $4)),
          moved AS (INSERT INTO mrdt_refs (store, branch, push, tip) VALUES ($1, $2, $3, $4)
            ON CONFLICT (store, branch) DO UPDATE SET push = $3, tip = $4)
        SELECT pg_notify('${CHANNEL}', $1)`,
        ...[store, branch, push, next],
      );
      if (claim) {
        await db.query(
          `INSERT INTO mrdt_keys (store, key, edit) SELECT $1, unnest($2::text[]), $3
            ON CONFLICT (store, key) DO UPDATE SET edit = $3`,
          ...[store, [...new Set(claim.keys)], claim.edit],
        );
      }
      onSend?.();
      return true;
    });
    return refusal ?? "moved";
  }

  watch({ onChange, onFailure }: Watcher): Promise<void> {
    return this.#db.listen(CHANNEL, (store) => store === this.#store && onChange(), onFailure);
  }

  async close(): Promise<void> {
    this.#db.close();
  }

  /** For a transaction that has the store's lock. */
  async #refusalOf(claim: Claim, tips: readonly ObjectId[]): Promise<PushResult | undefined> {
    const receiver = this.#receiver;
    const isHere = (id: ObjectId): boolean => receiver.repo.knownCommits([id]).length > 0;
    const rows = await this.#db.query<{ key: string; edit: string }>(
      "SELECT key, edit FROM mrdt_keys WHERE store = $1 AND key = ANY($2)",
      ...[this.#store, claim.keys],
    );
    const missed = rows.find(({ edit }) => !isHere(edit) || !holdsEdits(receiver.repo, claim, [edit]));
    if (missed) {
      const { key, edit } = missed;
      if (!tips.every(isHere) || (isHere(edit) && new Ancestors(receiver.repo.graph, tips).has(edit)))
        return "stale";
      const what =
        `has a key at the commit ${edit}, which is on no branch. ` +
        `Restore the branch or, while no exclusive update is under way, delete the row of mrdt_keys with the key ${key}`;
      throw receiver.call.error("LOCKED", what);
    }
    if (!claim.serializable) return undefined;
    if (
      !holdsEdits(
        receiver.repo,
        claim,
        receiver.repo.knownCommits([...tips, ...(this.#tracking.tips()?.values() ?? [])]),
      )
    )
      return "stale";
    // A tip that is not here yet may be a merge that brings no edit.
    return tips.every(isHere) ? undefined : "raced";
  }

  async #header(lock: "" | "FOR UPDATE"): Promise<string | undefined> {
    const sql = `SELECT header FROM mrdt_stores WHERE store = $1 ${lock}`;
    return (await this.#db.query<{ header: string }>(sql, this.#store))[0]?.header;
  }

  #checkHeader(header: string | undefined): void {
    const { repo, call } = this.#receiver;
    if (header === undefined) throw damaged(`${call.label} has branches but no header`);
    const stored = parseHeader(Buffer.from(header), call.label);
    if (repo.hasType) unite(stored, repo.type.description, call.label);
  }

  /** A branch's pushes from `latest` back to the first whose tip is here. */
  async *#missingPushes(branch: string, latest: string): AsyncGenerator<string> {
    for (let upTo = Number(latest), limit = 8; ; limit *= 4) {
      const rows = await this.#db.query<{ push: string; tip: string }>(
        "SELECT push, tip FROM mrdt_pushes WHERE store = $1 AND branch = $2 AND push <= $3 ORDER BY push DESC LIMIT $4",
        ...[this.#store, branch, upTo, limit],
      );
      for (const { push, tip } of rows) {
        if (this.#receiver.repo.git.objects.has(tip)) return;
        yield push;
        upTo = Number(push) - 1;
      }
      if (rows.length < limit) return;
    }
  }

  /** Admits the commits of these pushes page by page, and returns what is left: the objects that failed. */
  async #download(pushes: readonly string[]): Promise<Overlay> {
    const receiver = this.#receiver;
    const held = new Map<ObjectId, GitObject>();
    const objects = new Overlay(held, receiver.repo.git.objects);
    const waiting = pushes.map(Number).sort((a, b) => a - b);
    let [position, bytes, heldBytes] = [-1, 0, 0];
    while (waiting.length > 0) {
      const batch = waiting.slice(0, PAGE_OBJECTS);
      // The sizes are read without the data, so that a page of large objects is cut before it is sent.
      const rows = await this.#db.query<{ push: string; position: number; kind: ObjectKind; data: Buffer }>(
        `SELECT push, position, kind, data FROM (
          SELECT *, sum(octet_length(data)) OVER (ORDER BY push, position) - octet_length(data) AS before FROM (
            SELECT push, position, kind, data FROM mrdt_objects WHERE store = $1 AND push = ANY($2)
              AND (push, position) > ($3, $4) ORDER BY push, position LIMIT ${PAGE_OBJECTS}) AS next
        ) AS sized WHERE before < ${PAGE_BYTES} ORDER BY push, position`,
        ...[this.#store, batch, batch[0], position],
      );
      const isFull =
        rows.length === PAGE_OBJECTS || rows.reduce((sum, { data }) => sum + data.length, 0) >= PAGE_BYTES;
      const last = isFull ? rows.at(-1) : undefined;
      waiting.splice(0, last ? batch.indexOf(Number(last.push)) : batch.length);
      position = last?.position ?? -1;

      const commits: ObjectId[] = [];
      for (const { kind, data } of rows) {
        // A row is known by what it hashes to, so a corrupt one is as good as missing.
        const id = hashOf({ kind, data });
        held.set(id, { id, kind, data });
        if (kind === "commit") commits.push(id);
        bytes += data.length;
        heldBytes += data.length;
      }
      receiver.call.report("receiving", bytes);
      await receiver
        .verify(objects, commits)
        .catch((error: unknown) => isBranchFault(error) || Promise.reject(error));
      for (const [id, { data }] of held)
        if (receiver.repo.git.objects.has(id) && held.delete(id)) heldBytes -= data.length;
      if (heldBytes > receiver.maxBytes) throw tooLarge("One received commit", receiver.maxBytes);
    }
    return objects;
  }

  async #upload(push: number, tip: ObjectId, haves: readonly ObjectId[]): Promise<void> {
    const { repo, call } = this.#receiver;
    const page: GitObject[] = [];
    let [position, bytes, sent] = [0, 0, 0];
    const insert = async (): Promise<void> => {
      const columns = [page.map(({ id }) => id), page.map(({ kind }) => kind), page.map(({ data }) => data)];
      await this.#db.query(
        `INSERT INTO mrdt_objects (store, push, position, id, kind, data)
          SELECT $1, $2, $3 + n, id, kind, data FROM unnest($4::text[], $5::text[], $6::bytea[])
          WITH ORDINALITY AS page (id, kind, data, n) ON CONFLICT (store, id) DO NOTHING`,
        ...[this.#store, push, position, ...columns],
      );
      position += page.splice(0).length;
      sent = bytes;
      call.report("sending", bytes);
    };
    for await (const item of objectsToSend(repo, [tip], haves, call.ticker("packing"))) {
      if (!("send" in item)) continue;
      bytes += item.send.data.length;
      if (page.push(item.send) >= PAGE_OBJECTS || bytes - sent >= PAGE_BYTES) await insert();
    }
    if (page.length > 0) await insert();
  }
}
