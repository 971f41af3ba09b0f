import { inspect } from "node:util";
import { MrdtError, type Store } from "mrdt";
import type { CommandModule } from "yargs";
import { Failure, type GlobalOptions, revisionOf, withStore } from "../options.js";
import { printLines, toJson } from "../output.js";
import { valueAt } from "../path.js";

interface Options extends GlobalOptions {
  readonly rev: string | undefined;
  readonly path: string | undefined;
}

export const showCommand: CommandModule<GlobalOptions, Options> = {
  command: "show [rev] [path]",
  describe: "Print the value at a revision, or a part of it",
  builder: (argv) =>
    argv
      .positional("rev", { type: "string", describe: "A replica, a commit id or HEAD, with any ~n or ^n" })
      .positional("path", { type: "string", describe: 'Such as stock.apples, jobs[0] or stock["a.b"]' })
      .example("mrdt show -C board.git", "The value of the default replica")
      .example("mrdt show bob~1 stock.apples --json", "One entry, before Bob's latest commit"),
  handler: (options) =>
    withStore(options, (store) => {
      const value = select(store, options);
      return printLines([options.json ? toJson(value) : forPeople(value)]);
    }),
};

/** A lone argument that is no revision is tried as a path. */
function select(store: Store<unknown>, options: Options): unknown {
  const { rev, path } = options;
  try {
    return valueAt(store.at(revisionOf(options, rev)), path ?? "");
  } catch (error) {
    const isUnknown = error instanceof MrdtError && error.code === "UNKNOWN_REVISION";
    if (!isUnknown || rev === undefined || path !== undefined) throw error;
    try {
      return valueAt(store.at(revisionOf(options)), rev);
    } catch (second) {
      throw second instanceof Failure ? new Failure(`${error.message} ${second.message}`) : second;
    }
  }
}

/** A text or a string is printed bare, and anything else as `console.log` would, but in full. */
function forPeople(value: unknown): string {
  const isText = typeof value === "string" || typeof (value as { splice?: unknown })?.splice === "function";
  if (isText && !Array.isArray(value)) return String(value).replace(/\n$/, "");
  return inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });
}
