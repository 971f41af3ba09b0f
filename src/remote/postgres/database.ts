import type { Client, QueryResult, QueryResultRow } from "pg";
import { type ErrorCode, MrdtError, messageOf } from "../../errors.js";
import type { Call } from "../call.js";
import { identifier, type Query, type Sql, sql } from "./sql.js";

/** By the start of PostgreSQL's SQLSTATE. */
const ERRORS: readonly [RegExp, ErrorCode, string][] = [
  [/^28/, "UNAUTHORIZED", "did not accept the user or the password"],
  [/^(42501|25006)/, "FORBIDDEN", "refused"],
  [/^3D000/, "NOT_A_STORE", "has no such database"],
  [/^53100/, "DISK_FULL", "is out of space"],
  [/^55P03/, "LOCKED", "is busy"],
  [/^(08|25P03|53|57)/, "UNREACHABLE", "cannot be reached"],
  [/^/, "IO", "failed"],
];

/** The server ends a transaction whose next statement has not arrived whole after this long. */
const IDLE_MS = 20_000;
/** The server does not notice that a client has left while it waits for a lock, so it waits this long at a time. */
const LOCK_WAIT_MS = 1000;
/** How long a listening connection may leave a statement unanswered, unless `timeout` is unusually short or long. */
const LIVE_SILENCE_MS = 10_000;

/**
 * One connection, with the call's timeout on every wait and typed errors.
 *
 * Statements go by the simple protocol, as one message each. With parameters there would be several, and between
 * those no timeout of the server's can end the transaction of a client that has vanished.
 */
export class Database {
  readonly #client: Client;
  readonly #call: Call;
  readonly #idleMs: number;
  #isPooled = false;
  #hasUserTimeout = false;
  #queue: Promise<unknown> = Promise.resolve();
  /** The failure after which it is unknown what the server is doing. */
  #broken: unknown;
  #onFailure: ((error: unknown) => void) | undefined;
  #heardAt = 0;

  private constructor(client: Client, call: Call, idleMs: number) {
    this.#client = client;
    this.#call = call;
    this.#idleMs = idleMs;
    client.on("error", (error) => this.#onFailure?.(this.#typed(error)));
  }

  static async connect(url: URL, password: string | undefined, call: Call): Promise<Database> {
    const { default: pg } = await import("pg").catch((cause: unknown) => {
      throw new MrdtError(
        "INVALID_ARGUMENT",
        'A postgres:// remote needs the package pg. Run "npm install pg".',
        { cause },
      );
    });
    const target = new URL(url);
    const idleMs = Number(target.searchParams.get("idle_in_transaction_session_timeout"));
    target.searchParams.delete("store");
    if (password !== undefined) target.searchParams.set("password", password);
    let database: Database | undefined;
    try {
      const client = new pg.Client({ connectionString: target.href, application_name: "mrdt" });
      database = new Database(client, call, idleMs >= 1 ? Math.floor(idleMs) : IDLE_MS);
      await database.#start();
      return database;
    } catch (error) {
      database?.close();
      throw call.unreachable(error);
    }
  }

  /** Whether a pooler stands in between, which may give each transaction another session. */
  get isPooled(): boolean {
    return this.#isPooled;
  }

  /** Neither end gives up on a transaction in which a statement is answered this often, in milliseconds. */
  get patience(): number {
    return Math.min(this.#silenceMs, this.#idleMs);
  }

  /** For a statement that is a transaction of its own. */
  readonly query: Query = (statement) => this.#inTurn(() => this.#send(sql`${this.#lockWait}; ${statement}`));

  /** Commits if `work` gives true. `work` starts again if it has waited for a lock in vain. */
  transaction(work: (query: Query) => Promise<boolean>): Promise<boolean> {
    const idle = this.#idleMs;
    // The second timeout is for a client that vanishes while it is sent an answer.
    const begin = sql`BEGIN ISOLATION LEVEL READ COMMITTED; ${this.#lockWait};
      SET LOCAL idle_in_transaction_session_timeout = ${idle};
      ${this.#hasUserTimeout ? sql`SET LOCAL tcp_user_timeout = ${idle}` : sql``}`;
    return this.#inTurn(async () => {
      try {
        await this.#send(begin);
        const commit = await work((statement) => this.#send(statement));
        await this.#send(commit ? sql`COMMIT` : sql`ROLLBACK`);
        return commit;
      } catch (error) {
        await this.#send(sql`ROLLBACK`).catch(() => this.#client.connection.stream.destroy());
        throw error;
      }
    });
  }

  /** From now on, silence is borne for less long. */
  async listen(
    channel: string,
    onNotice: (payload: string) => void,
    onFailure: (error: unknown) => void,
  ): Promise<void> {
    this.#onFailure = onFailure;
    this.#client.on("notification", ({ payload }) => onNotice(payload ?? ""));
    await this.query(sql`LISTEN ${identifier(channel)}`);
  }

  close(): void {
    this.#onFailure = undefined;
    // `end` says goodbye and then waits for the server, which may be gone.
    this.#client.end().catch(() => {});
    const { stream } = this.#client.connection;
    setTimeout(() => stream.destroy(), 1000).unref();
  }

  get #silenceMs(): number {
    const { timeout } = this.#call;
    return this.#onFailure ? Math.max(Math.min(timeout, LIVE_SILENCE_MS), Math.ceil(timeout / 3)) : timeout;
  }

  get #lockWait(): Sql {
    return sql`SET LOCAL lock_timeout = ${Math.min(LOCK_WAIT_MS, Math.ceil(this.#call.timeout / 4))}`;
  }

  async #start(): Promise<void> {
    const client = this.#client;
    await this.#call.wait(client.connect().catch((error: unknown) => Promise.reject(this.#typed(error))));
    // A large answer is a sign of life all the while that it comes.
    client.connection.stream.on("data", () => {
      this.#heardAt = performance.now();
      this.#call.touch();
    });
    // A pooler makes up the process id that it tells its client. Its sessions are shared, so they are left as they are.
    const { processID } = client as Client & { processID?: number };
    const isDirect = sql`pg_backend_pid() = ${processID ?? 0}`;
    const [session] = await this.#send<{ direct: boolean; version: string }>(
      sql`SELECT ${isDirect} AS direct, current_setting('server_version_num') AS version,
        CASE WHEN ${isDirect} THEN set_config('tcp_keepalives_idle', '30', false)
          || set_config('tcp_keepalives_interval', '10', false) || set_config('tcp_keepalives_count', '3', false) END`,
    );
    this.#isPooled = !session?.direct;
    this.#hasUserTimeout = Number(session?.version) >= 120_000;
  }

  /** Runs `work` when the connection is free, and again for as long as the timeout if a lock is in its way. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(async () => {
      const [call, start] = [this.#call, performance.now()];
      for (;;) {
        try {
          return await work();
        } catch (error) {
          if (!(error instanceof MrdtError && lockWaits.has(error))) throw error;
          if (performance.now() - start >= call.timeout)
            throw call.error("TIMEOUT", `was kept locked by another client for ${call.timeout} ms`);
        }
      }
    });
    this.#queue = result.catch(() => {});
    return result;
  }

  async #send<R extends QueryResultRow>({ text }: Sql): Promise<R[]> {
    this.#call.check();
    if (this.#broken) throw this.#broken;
    let isAnswered = false;
    const answer = this.#client.query<R>(text).catch((error: { severity?: string }) => {
      isAnswered = error.severity !== undefined;
      throw this.#typed(error);
    });
    try {
      const results: QueryResult<R> | QueryResult<R>[] = await this.#call.wait(this.#unlessSilent(answer));
      return [results].flat().at(-1)?.rows ?? [];
    } catch (error) {
      if (!isAnswered) this.#broken = error;
      throw error;
    }
  }

  #unlessSilent<T>(answer: Promise<T>): Promise<T> {
    const limit = this.#silenceMs;
    if (limit >= this.#call.timeout) return answer;
    return new Promise((resolve, reject) => {
      let isOver = false;
      const look = (): void => {
        const left = this.#heardAt + limit - performance.now();
        if (isOver) return;
        if (left > 0) timer = lookIn(left);
        else reject(this.#call.error("TIMEOUT", `did not answer for ${limit} ms`));
      };
      // If this process was busy, the answer may be waiting in the socket, which is read before an immediate runs.
      const lookIn = (ms: number): NodeJS.Timeout => setTimeout(() => setImmediate(look), ms).unref();
      let timer = lookIn(limit);
      answer.then(resolve, reject).finally(() => {
        isOver = true;
        clearTimeout(timer);
      });
    });
  }

  #typed(error: unknown): MrdtError {
    const { code, severity } = error as { code?: string; severity?: string };
    // The library itself gives up if the server asks for a password and there is none.
    const state = severity ? code : /^SASL/.test(messageOf(error)) ? "28" : undefined;
    const found = state === undefined ? undefined : ERRORS.find(([pattern]) => pattern.test(state));
    if (!found) return this.#call.unreachable(error);
    const typed = this.#call.error(found[1], found[2], messageOf(error));
    if (typed.code === "LOCKED") lockWaits.add(typed);
    return typed;
  }
}

/** The errors which say only that a wait for a lock has run out. */
const lockWaits = new WeakSet<MrdtError>();
