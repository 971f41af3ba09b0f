import type { CommandModule } from "yargs";
import { type GlobalOptions, withStore } from "../../options.js";
import { printLines, toJson } from "../../print/output.js";
import { listRemotes, type RemoteFlags, withRemoteFlags, withRemotes } from "../../remotes.js";

interface Options extends GlobalOptions, RemoteFlags {
  readonly name: string;
  readonly remote: string | undefined;
  readonly force: boolean;
}

export const removeCommand: CommandModule<GlobalOptions, Options> = {
  command: "remove <name>",
  describe: "Delete a replica, here or on a remote",
  builder: (argv) =>
    withRemoteFlags(argv)
      .positional("name", { type: "string", demandOption: true, describe: "The replica" })
      .option("remote", { type: "string", requiresArg: true, describe: "A remote's name or address" })
      .option("force", {
        type: "boolean",
        default: false,
        describe: "Even with edits that no other replica has",
      })
      .example("mrdt remove old-phone", "Its edits stay in the replicas that have merged them")
      .example("mrdt remove broken --remote origin --force", "Drop a branch that cannot be read"),
  handler: (options) =>
    withStore(options, async (store) => {
      const { name, remote, force } = options;
      if (remote === undefined) await store.removeReplica(name, { force });
      else {
        const named = (await listRemotes(options.C)).find((each) => each.name === remote) ?? { url: remote };
        await withRemotes([named], options, ([remote]) => store.removeReplica(name, { remote, force }));
      }
      await printLines([options.json ? toJson({ removed: name }) : `Removed ${name}.`]);
    }),
};
