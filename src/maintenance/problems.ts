import { damaged, MrdtError, type Path } from "../errors.js";
import { Malformed } from "../git/bytes.js";
import { PackGone } from "../git/pack/pack-file.js";

export interface Problem {
  /** Such as a pack, a replica or the oldest commit that it affects. */
  readonly where: string;
  readonly message: string;
  readonly path?: Path | undefined;
}

/** What `damaged` puts around its text, which a list of problems need not repeat. */
const [LEAD, ADVICE] = damaged("\0").message.split("\0") as [string, string];

/** Gathers what checks throw, so that one fault does not hide the next. */
export class Problems {
  readonly #found = new Map<string, Problem>();

  get all(): Problem[] {
    return [...this.#found.values()];
  }

  /** Gives `undefined` if the check fails. */
  check<T>(where: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      // Its objects are in a newer pack, and are checked as history reaches them.
      if (error instanceof PackGone) return undefined;
      if (!(error instanceof MrdtError || error instanceof Malformed)) throw error;
      const message = error.message.replace(LEAD, "").replace(ADVICE, "");
      // A bad object is met again by each commit that holds it.
      const key = /[0-9a-f]{40}/.test(message) ? message : `${where} ${message}`;
      const path = error instanceof MrdtError ? error.path : undefined;
      if (!this.#found.has(key)) this.#found.set(key, { where, message, ...(path && { path }) });
      return undefined;
    }
  }
}
