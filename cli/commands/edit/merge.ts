import type { CommandModule } from "yargs";
import { hasCode } from "../../../src/errors.js";
import { moveReplica } from "../../editing.js";
import { Failure } from "../../failure.js";
import { type GlobalOptions, revisionOf } from "../../options.js";
import { commitAt } from "../../print/commits.js";

interface Options extends GlobalOptions {
  readonly revs: string[];
}

export const mergeCommand: CommandModule<GlobalOptions, Options> = {
  command: "merge <revs..>",
  describe: "Merge other replicas, tags or commits into this replica",
  builder: (argv) =>
    argv
      .positional("revs", { type: "string", array: true, demandOption: true, describe: "What to merge" })
      .example("mrdt merge bob", "Into the default replica")
      .example("mrdt merge alice carol --replica bob", "Both into Bob's, in one commit"),
  handler: (options) =>
    moveReplica(options, async (replica, store) => {
      const names = store.replicas();
      // As a replica, a source is named in the merge commit's message.
      const sources = options.revs
        .map((rev) => (names.includes(rev) ? rev : commitAt(store, revisionOf(options, rev)).id))
        .map((source) => (names.includes(source) ? store.replica(source) : source));
      try {
        await replica.pull(...(await Promise.all(sources)));
      } catch (error) {
        if (!hasCode(error, "MERGE_FAILED") || options.schema !== undefined) throw error;
        throw new Failure(`${error.message} Here, that is --schema FILE.`);
      }
    }),
};
