import { openStore, type Store } from "mrdt";
import type { Argv } from "yargs";
import { onWarning } from "./output.js";

/** A command could not do its job. The message is all that the user needs. */
export class Failure extends Error {}

/** The command line itself is wrong. */
export class UsageError extends Failure {}

export interface GlobalOptions {
  readonly C: string;
  readonly replica: string | undefined;
  readonly json: boolean;
}

export function withGlobalOptions(argv: Argv): Argv<GlobalOptions> {
  return argv
    .option("C", { type: "string", default: ".", requiresArg: true, describe: "The store's directory" })
    .option("replica", { type: "string", requiresArg: true, describe: "The replica that HEAD stands for" })
    .option("json", { type: "boolean", default: false, describe: "Print JSON alone" });
}

/** Opens the store by its own description of its type, so no application code is needed. */
export async function withStore(
  options: GlobalOptions,
  work: (store: Store<unknown>) => Promise<void>,
): Promise<void> {
  const store = await openStore({ dir: options.C, onWarning });
  try {
    if (options.replica !== undefined && !store.replicas().includes(options.replica)) {
      throw new Failure(
        `There is no replica named ${JSON.stringify(options.replica)}. "mrdt replicas" lists them.`,
      );
    }
    await work(store);
  } finally {
    await store.close();
  }
}

/** With `--replica`, that replica takes the place of `HEAD`. */
export function revisionOf({ replica }: GlobalOptions, revision = "HEAD"): string {
  return revision.replace(/^HEAD(?=$|[~^])/, () => replica ?? "HEAD");
}
