import { resolve } from "node:path";
import { json, openStore } from "mrdt";
import type { CommandModule } from "yargs";
import { hasCode, quote } from "../../../src/errors.js";
import { checkBranchName } from "../../../src/git/refs/branch-name.js";
import { FIRST_REPLICA } from "../../editing.js";
import { Failure, UsageError } from "../../failure.js";
import { type GlobalOptions, schemaOf } from "../../options.js";
import { onWarning, printLines, toJson } from "../../print/output.js";

interface Options extends GlobalOptions {
  readonly dir: string | undefined;
}

export const initCommand: CommandModule<GlobalOptions, Options> = {
  command: "init [dir]",
  describe: "Make a store with one replica. Without --schema it holds any JSON",
  builder: (argv) =>
    argv
      .positional("dir", { type: "string", describe: "A new path or an empty directory" })
      .example("mrdt init trip.git --replica alice", "A store of JSON, whose first replica is alice")
      .example("mrdt init board.git --schema board.mjs", "A store of the type that board.mjs exports"),
  async handler(options) {
    const { C, dir: given = ".", replica = FIRST_REPLICA } = options;
    if (`${C} ${given}`.includes("://")) throw new UsageError('"mrdt init" takes a path, and not a URL.');
    const dir = resolve(C, given);
    checkBranchName(replica);
    if (await hasReplicas(dir)) throw new Failure(`${quote(dir)} is a store already.`);
    const type = (await schemaOf({ ...options, C: dir })) ?? json();
    const store = await openStore<unknown>({ type, dir, onWarning });
    try {
      const { head } = await store.replica(replica);
      await printLines([
        options.json
          ? toJson({ dir, replica, head })
          : `Made a store in ${dir}, with the replica ${replica}.`,
      ]);
    } finally {
      await store.close();
    }
  },
};

/** Of whatever type. A store without any was left by an interrupted `init`, which can go on. */
async function hasReplicas(dir: string): Promise<boolean> {
  try {
    const store = await openStore({ dir, onWarning });
    const count = store.replicas().length;
    await store.close();
    return count > 0;
  } catch (error) {
    if (hasCode(error, "NOT_A_STORE")) return false;
    throw error;
  }
}
