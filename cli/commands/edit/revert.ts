import type { CommandModule } from "yargs";
import { moveReplica } from "../../editing.js";
import { type GlobalOptions, revisionOf } from "../../options.js";

interface Options extends GlobalOptions {
  readonly rev: string;
}

export const revertCommand: CommandModule<GlobalOptions, Options> = {
  command: "revert <rev>",
  describe: "Take back one edit with a new commit, and keep the later ones",
  builder: (argv) =>
    argv
      .positional("rev", { type: "string", demandOption: true, describe: "The edit to take back" })
      .example("mrdt revert HEAD", "The latest edit of the default replica")
      .example("mrdt revert 3f9a1c --replica bob", "An edit that blame or log has named"),
  handler: (options) => moveReplica(options, (replica) => replica.revert(revisionOf(options, options.rev))),
};
