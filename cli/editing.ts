import type { Replica, Store } from "mrdt";
import type { Argv } from "yargs";
import { type GlobalOptions, withStore } from "./options.js";
import { shortId } from "./print/commits.js";
import { printLines, toJson } from "./print/output.js";

/** The name of a store's first replica, unless `--replica` gives one. */
export const FIRST_REPLICA = "main";

export interface MessageOptions {
  readonly message: string | undefined;
}

export function withMessageOption<T>(argv: Argv<T>): Argv<T & MessageOptions> {
  return argv.option("message", {
    alias: "m",
    type: "string",
    requiresArg: true,
    describe: "Why, for the log",
  });
}

/** The replica that `HEAD` stands for. */
export function headReplica(store: Store<unknown>, options: GlobalOptions): Promise<Replica<unknown>> {
  return store.replica(options.replica ?? store.defaultReplica() ?? FIRST_REPLICA);
}

/** Runs what may add a commit to the replica that `HEAD` stands for, and prints where that leaves it. */
export function moveReplica(
  options: GlobalOptions,
  move: (replica: Replica<unknown>, store: Store<unknown>) => Promise<unknown>,
): Promise<void> {
  return withStore(options, async (store) => {
    const replica = await headReplica(store, options);
    const { name, head: from } = replica;
    await move(replica, store);
    const { head } = replica;
    const text =
      head === from
        ? `Nothing changed: ${name} stays at ${shortId(head)}.`
        : `${name} moved from ${shortId(from)} to ${shortId(head)}.`;
    await printLines([options.json ? toJson({ replica: name, from, head }) : text]);
  });
}
