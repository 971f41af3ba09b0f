import type { CommandModule } from "yargs";
import { type GlobalOptions, withStore } from "../../options.js";
import { type PlaceOptions, placeOf, withPlaceArguments } from "../../place.js";
import { printLines, toJson } from "../../print/output.js";

export const exportCommand: CommandModule<GlobalOptions, PlaceOptions> = {
  command: "export [rev] [path]",
  describe: "Print the value as JSON that import reads back",
  builder: (argv) =>
    withPlaceArguments(argv)
      .example("mrdt export -C trip.git > trip.json", "The value of the default replica")
      .example("mrdt export bob~1 packing", "One part, before Bob's latest commit"),
  handler: (options) =>
    withStore(options, (store) => {
      const { revision, path } = placeOf(store, options);
      return printLines([toJson(store.at(revision, path))]);
    }),
};
