import { type Mergeable, openStore, type Store } from "mrdt";
import type { Argv } from "yargs";
import { Failure } from "./failure.js";
import { onWarning } from "./print/output.js";

export interface GlobalOptions {
  readonly C: string;
  readonly replica: string | undefined;
  readonly json: boolean;
  readonly schema: string | undefined;
}

export function withGlobalOptions(argv: Argv): Argv<GlobalOptions> {
  return argv
    .option("C", { type: "string", default: ".", requiresArg: true, describe: "The store's directory" })
    .option("replica", { type: "string", requiresArg: true, describe: "The replica that HEAD stands for" })
    .option("json", { type: "boolean", default: false, describe: "Print JSON alone" })
    .option("schema", {
      type: "string",
      requiresArg: true,
      describe: "A module that exports the store's type",
    })
    .group(["C", "replica", "json", "schema", "help", "version"], "Common options:");
}

/** The type that `--schema` names, if it is given. */
export async function schemaOf({ schema, C: dir }: GlobalOptions): Promise<Mergeable<unknown> | undefined> {
  return schema === undefined ? undefined : (await import("./schema.js")).loadSchema(schema, dir);
}

/** Opens the store. Without `--schema` that is by its own description, so no application code is needed. */
export async function withStore(
  options: GlobalOptions,
  work: (store: Store<unknown>) => Promise<void>,
): Promise<void> {
  let store = await openStore({ dir: options.C, onWarning });
  if (options.schema !== undefined) {
    // Only now, since opening with a type would make a store where there is none.
    await store.close();
    store = await openStore({ dir: options.C, type: await schemaOf(options), onWarning });
  }
  try {
    if (options.replica !== undefined && !store.replicas().includes(options.replica)) {
      throw new Failure(
        `There is no replica named ${JSON.stringify(options.replica)}. "mrdt replicas" lists them, and "mrdt fork" makes one.`,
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
