import type { CommandModule } from "yargs";
import { type GlobalOptions, withStore } from "../../options.js";
import { printLines, toJson } from "../../print/output.js";
import { type RevisionPathOptions, revisionAndPathOf, withRevisionAndPath } from "../../revision-path.js";

export const exportCommand: CommandModule<GlobalOptions, RevisionPathOptions> = {
  command: "export [rev] [path]",
  describe: "Print the value as JSON that import reads back",
  builder: (argv) =>
    withRevisionAndPath(argv)
      .example("mrdt export -C trip.git > trip.json", "The value of the default replica")
      .example("mrdt export bob~1 packing", "One part, before Bob's latest commit"),
  handler: (options) =>
    withStore(options, (store) => {
      const { revision, path } = revisionAndPathOf(store, options);
      return printLines([toJson(store.at(revision, path))]);
    }),
};
