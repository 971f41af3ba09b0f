import type { CommandModule } from "yargs";
import { quote } from "../../../src/errors.js";
import { headReplica } from "../../editing.js";
import { Failure } from "../../failure.js";
import { type GlobalOptions, revisionOf, withStore } from "../../options.js";
import { commitAt, shortId } from "../../print/commits.js";
import { printLines, toJson } from "../../print/output.js";

interface Options extends GlobalOptions {
  readonly name: string;
  readonly rev: string | undefined;
}

export const forkCommand: CommandModule<GlobalOptions, Options> = {
  command: "fork <name> [rev]",
  describe: "Make a new replica",
  builder: (argv) =>
    argv
      .positional("name", { type: "string", demandOption: true, describe: "The new replica's name" })
      .positional("rev", { type: "string", describe: "Where it starts. By default, at HEAD" })
      .example("mrdt fork bob", "Bob starts from the default replica")
      .example("mrdt fork draft alice~2", "From two commits before Alice's latest"),
  handler: (options) =>
    withStore(options, async (store) => {
      const { name, rev } = options;
      if (store.replicas().includes(name))
        throw new Failure(`There is a replica named ${quote(name)} already.`);
      if (rev === undefined) await (await headReplica(store, options)).fork(name);
      else {
        const { id } = commitAt(store, revisionOf(options, rev));
        await (await store.replica(name)).pull(id);
      }
      const { id: head } = commitAt(store, name);
      await printLines([
        options.json ? toJson({ replica: name, head }) : `${name} starts at ${shortId(head)}.`,
      ]);
    }),
};
