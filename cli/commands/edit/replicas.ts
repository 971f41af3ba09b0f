import type { CommandModule } from "yargs";
import { type GlobalOptions, withStore } from "../../options.js";
import { shortId, subjectOf, timeOf, tipsOf } from "../../print/commits.js";
import { jsonArray, printLines } from "../../print/output.js";

export const replicasCommand: CommandModule<GlobalOptions, GlobalOptions> = {
  command: "replicas",
  describe: "List the replicas with their latest commits",
  builder: (argv) => argv.example("mrdt replicas -C board.git --json", "With their full commit ids"),
  handler: (options) =>
    withStore(options, (store) => {
      const tips = tipsOf(store).filter(({ name }) => name === (options.replica ?? name));
      if (options.json) {
        const rows = tips.map(({ name, commit: { id, time, message } }) => ({
          name,
          head: id,
          time,
          message,
        }));
        return printLines(jsonArray(rows));
      }
      const width = tips.reduce((widest, { name }) => Math.max(widest, name.length), 0);
      return printLines(
        tips.map(({ name, commit }) =>
          [name.padEnd(width), shortId(commit.id), timeOf(commit).padEnd(20), subjectOf(commit)].join("  "),
        ),
      );
    }),
};
