import type { Client, QueryResultRow } from "pg";
import { type ErrorCode, MrdtError, messageOf } from "../../errors.js";
import type { Call } from "../call.js";

/** By the start of PostgreSQL's SQLSTATE. */
const ERRORS: readonly [RegExp, ErrorCode, string][] = [
  [/^28/, "UNAUTHORIZED", "did not accept the user or the password"],
  [/^(42501|25006)/, "FORBIDDEN", "refused"],
  [/^3D000/, "NOT_A_STORE", "has no such database"],
  [/^53100/, "DISK_FULL", "is out of space"],
  [/^(08|25P03|53|57)/, "UNREACHABLE", "cannot be reached"],
  [/^/, "IO", "failed"],
];

/** One connection, with the call's timeout on every wait and typed errors. */
export class Database {
  readonly #client: Client;
  readonly #call: Call;
  #onFailure: (error: unknown) => void = () => {};
  #heartbeat: NodeJS.Timeout | undefined;

  private constructor(client: Client, call: Call) {
    this.#client = client;
    this.#call = call;
    client.on("error", (error) => this.#onFailure(this.#typed(error)));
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
    target.searchParams.delete("store");
    if (password !== undefined) target.searchParams.set("password", password);
    let database: Database | undefined;
    try {
      const client = new pg.Client({ connectionString: target.href, application_name: "mrdt" });
      database = new Database(client, call);
      await database.#wait(client.connect());
      // A large answer is a sign of life all the while that it comes.
      client.connection.stream.on("data", () => call.touch());
      return database;
    } catch (error) {
      database?.close();
      throw call.unreachable(error);
    }
  }

  async query<R extends QueryResultRow>(sql: string, ...values: unknown[]): Promise<R[]> {
    this.#call.check();
    return (await this.#wait(this.#client.query<R>(sql, values))).rows;
  }

  /** Commits if `work` gives true. If it throws, the connection is good only to close, which rolls back. */
  async transaction(work: () => Promise<boolean>): Promise<boolean> {
    // The server ends the transaction of a client that has vanished, so that its lock does not stay.
    await this.query(
      "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '20s'",
    );
    const commit = await work();
    await this.query(commit ? "COMMIT" : "ROLLBACK");
    return commit;
  }

  async listen(
    channel: string,
    onNotice: (payload: string) => void,
    onFailure: (error: unknown) => void,
  ): Promise<void> {
    this.#onFailure = onFailure;
    this.#client.on("notification", ({ payload }) => onNotice(payload ?? ""));
    await this.query(`LISTEN ${channel}`);
    this.#heartbeat = setInterval(() => this.query("SELECT 1").catch(onFailure), this.#call.timeout / 2);
  }

  close(): void {
    this.#onFailure = () => {};
    clearInterval(this.#heartbeat);
    // `end` says goodbye and then waits for the server, which may be gone.
    this.#client.end().catch(() => {});
    const { stream } = this.#client.connection;
    setTimeout(() => stream.destroy(), 1000).unref();
  }

  #wait<T>(answer: Promise<T>): Promise<T> {
    return this.#call.wait(answer.catch((error: unknown) => Promise.reject(this.#typed(error))));
  }

  #typed(error: unknown): MrdtError {
    const { code, severity } = error as { code?: string; severity?: string };
    // The library itself gives up if the server asks for a password and there is none.
    const state = severity ? code : /^SASL/.test(messageOf(error)) ? "28" : undefined;
    const found = state === undefined ? undefined : ERRORS.find(([pattern]) => pattern.test(state));
    return found ? this.#call.error(found[1], found[2], messageOf(error)) : this.#call.unreachable(error);
  }
}
