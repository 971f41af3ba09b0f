import { type MrdtError, tooLarge } from "../../errors.js";
import type { Content, GitObject, ObjectId } from "../../git/object.js";
import { Overlay } from "../../git/object-source.js";
import { isBranchFault } from "../../sync/faults.js";
import type { Receiver } from "../receive.js";
import { IS_OBJECT, objectOf, PAGE_BYTES, readableLinks, readObjects } from "./objects.js";
import type { Ref, Tables } from "./schema.js";
import { type Query, sql } from "./sql.js";

const PAGE_OBJECTS = 2000;

type Row = Content & { readonly push: string; readonly position: number };

/**
 * Brings the history of some branches into the repository. It reads their pushes in order, which is quick, and is
 * enough where all rows are right. Whatever a tip still lacks then, it asks for by id, so that no branch depends on
 * the rows of another being in order.
 */
export class Download {
  readonly #query: Query;
  readonly #tables: Tables;
  readonly #receiver: Receiver;
  /** What has arrived and is not admitted yet, with the branch whose push brought it. */
  readonly #held = new Map<ObjectId, GitObject & { readonly branch: string }>();
  /** The branches with a commit that failed. Checking their later ones page by page would only fail again. */
  readonly #failed = new Set<string>();
  #bytes = 0;

  constructor(query: Query, tables: Tables, receiver: Receiver) {
    this.#query = query;
    this.#tables = tables;
    this.#receiver = receiver;
  }

  /** Gives the tips that failed, with their faults. */
  async run(refs: readonly Ref[]): Promise<Map<ObjectId, MrdtError>> {
    const branchOf = new Map<bigint, string>();
    for (const ref of refs) for await (const push of this.#missingPushes(ref)) branchOf.set(push, ref.branch);
    await this.#readPushes(branchOf);
    const faults = new Map<ObjectId, MrdtError>();
    for (const tip of new Set(refs.map(({ tip }) => tip))) {
      const fault = await faultOf(this.#complete(tip));
      if (fault) faults.set(tip, fault);
    }
    return faults;
  }

  /** A branch's pushes from the latest back to the first whose tip is here. */
  async *#missingPushes({ branch, push: latest }: Ref): AsyncGenerator<bigint> {
    const { pushes, store } = this.#tables;
    for (let range = sql`push <= ${latest}`, limit = 8; ; limit *= 4) {
      const rows = await this.#query<{ push: string; tip: string }>(sql`
        SELECT push, tip FROM ${pushes} WHERE store = ${store} AND branch = ${branch} AND ${range}
        ORDER BY push DESC LIMIT ${limit}`);
      for (const { push, tip } of rows) {
        if (this.#receiver.repo.git.objects.has(tip)) return;
        yield BigInt(push);
        range = sql`push < ${push}`;
      }
      if (rows.length < limit) return;
    }
  }

  async #readPushes(branchOf: ReadonlyMap<bigint, string>): Promise<void> {
    const { objects, store } = this.#tables;
    let waiting = [...branchOf.keys()].sort((a, b) => Number(a - b));
    let last: Row | undefined;
    while (waiting.length > 0) {
      const batch = waiting.slice(0, PAGE_OBJECTS);
      const from = last
        ? sql`(push, position) > (${last.push}, ${last.position})`
        : sql`push >= ${batch[0] as bigint}`;
      // The sizes are read without the data, so that a page of large objects is cut before it is sent.
      const rows: Row[] = await this.#query<Row>(sql`
        SELECT push, position, kind, data FROM (
          SELECT *, sum(octet_length(data)) OVER (ORDER BY push, position) - octet_length(data) AS before FROM (
            SELECT push, position, kind, data FROM ${objects}
            WHERE store = ${store} AND push = ANY(${batch}) AND ${from} AND ${IS_OBJECT}
            ORDER BY push, position LIMIT ${PAGE_OBJECTS}) AS next
        ) AS sized WHERE before < ${PAGE_BYTES} ORDER BY push, position`);
      const bytes = rows.reduce((sum, { data }) => sum + data.length, 0);
      last = rows.length === PAGE_OBJECTS || bytes >= PAGE_BYTES ? rows.at(-1) : undefined;
      waiting.splice(0, last ? batch.indexOf(BigInt(last.push)) : batch.length);
      this.#report(bytes);

      await this.#admit(
        rows.map((row) => ({ ...objectOf(row), branch: branchOf.get(BigInt(row.push)) ?? "" })),
      );
      for (const branch of this.#makeRoom())
        waiting = waiting.filter((push) => branchOf.get(push) !== branch);
    }
  }

  async #admit(page: readonly (GitObject & { readonly branch: string })[]): Promise<void> {
    for (const object of page) this.#held.set(object.id, object);
    const source = new Overlay(this.#held, this.#receiver.repo.git.objects);
    const commits = page.filter(({ kind, branch }) => kind === "commit" && !this.#failed.has(branch));
    const fails = (some: readonly GitObject[]): Promise<MrdtError | undefined> =>
      faultOf(
        this.#receiver.verify(
          source,
          some.map(({ id }) => id),
        ),
      );
    if (!(await fails(commits))) return;
    for (const branch of new Set(commits.map(({ branch }) => branch)))
      if (await fails(commits.filter((commit) => commit.branch === branch))) this.#failed.add(branch);
  }

  /** Lets go of what is admitted. If too much is left, it gives up the branches that have most of it, and names them. */
  #makeRoom(): string[] {
    const { repo, maxBytes } = this.#receiver;
    const sizes = new Map<string, number>();
    for (const { id, branch, data } of this.#held.values()) {
      if (repo.git.objects.has(id)) this.#held.delete(id);
      else sizes.set(branch, (sizes.get(branch) ?? 0) + data.length);
    }
    let total = 0;
    const dropped: string[] = [];
    for (const [branch, size] of [...sizes].sort((a, b) => a[1] - b[1])) {
      total += size;
      if (total > maxBytes) dropped.push(branch);
    }
    if (dropped.length > 0)
      for (const { id, branch } of this.#held.values()) if (dropped.includes(branch)) this.#held.delete(id);
    return dropped;
  }

  /** Admits a tip, with all that it lacks asked for by id, or throws. */
  async #complete(tip: ObjectId): Promise<void> {
    const { repo, maxBytes } = this.#receiver;
    const local = repo.git.objects;
    if (local.has(tip)) return;
    const found = new Map<ObjectId, GitObject>();
    const seen = new Set([tip]);
    let bytes = 0;
    for (let level = [tip]; level.length > 0; ) {
      const objects: GitObject[] = level.flatMap((id) => this.#held.get(id) ?? []);
      const lacking = level.filter((id) => !this.#held.has(id));
      for await (const object of readObjects(this.#query, this.#tables, lacking)) {
        objects.push(object);
        this.#report(object.data.length);
        bytes += object.data.length;
        if (bytes > maxBytes) throw tooLarge("One received commit", maxBytes);
      }
      for (const object of objects) found.set(object.id, object);
      level = objects
        .flatMap(readableLinks)
        .flatMap(({ id }) => (seen.has(id) || local.has(id) || !seen.add(id) ? [] : id));
    }
    await this.#receiver.verify(new Overlay(found, local), [tip]);
  }

  #report(bytes: number): void {
    this.#bytes += bytes;
    this.#receiver.call.report("receiving", this.#bytes);
  }
}

/** Any other failure is the connection's or the repository's, and ends the fetch. */
function faultOf(work: Promise<void>): Promise<MrdtError | undefined> {
  return work.then(
    () => undefined,
    (error: unknown) => (isBranchFault(error) ? error : Promise.reject(error)),
  );
}
