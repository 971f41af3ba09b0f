import type { CommandModule } from "yargs";
import { quote } from "../../../src/errors.js";
import { type GlobalOptions, withStore } from "../../options.js";
import { describeCommit } from "../../print/commits.js";
import { jsonArray, paint, printLines } from "../../print/output.js";
import { type RevisionPathOptions, revisionAndPathOf, withRevisionAndPath } from "../../revision-path.js";

export const blameCommand: CommandModule<GlobalOptions, RevisionPathOptions> = {
  command: "blame [rev] [path]",
  describe: "List the edits that a value comes from. For text, stretch by stretch",
  builder: (argv) =>
    withRevisionAndPath(argv)
      .example("mrdt blame stock.apples", "Who made it what it is")
      .example("mrdt blame bob notes --json", "Who wrote each part of Bob's notes"),
  handler: (options) =>
    withStore(options, (store) => {
      const { revision, path } = revisionAndPathOf(store, options);
      const entries = store.blame(revision, path);
      if (options.json) return printLines(jsonArray(entries));
      return printLines(
        entries.map(({ commit, start, end, text }) => [
          ...describeCommit(commit),
          ...(text === undefined ? [] : [paint("dim", `  ${start}-${end} `), paint("green", quote(text))]),
        ]),
      );
    }),
};
