import type { CommandModule } from "yargs";
import { type GlobalOptions, withStore } from "../../options.js";
import { printLines, toJson } from "../../print/output.js";
import { parseTime } from "../../time.js";
import { describeUsage } from "./stats.js";

interface Options extends GlobalOptions {
  readonly prune: string | undefined;
}

export const gcCommand: CommandModule<GlobalOptions, Options> = {
  command: "gc",
  describe: "Pack the store, and drop what no ref leads to",
  builder: (argv) =>
    argv
      .option("prune", {
        type: "string",
        requiresArg: true,
        describe: "Drop only what is older than a time, now or never",
        defaultDescription: '"2 weeks ago"',
      })
      .example("mrdt gc -C board.git", "Other programs may go on writing meanwhile")
      .example("mrdt gc --prune now", "Free the space of a removed replica at once"),
  handler(options) {
    const grace = options.prune === undefined ? undefined : graceOf(options.prune);
    return withStore(options, async (store) => {
      const { gc } = await import("../../../src/maintenance/gc.js");
      const { before, after, spared } = await gc(store, { grace });
      if (options.json) return printLines([toJson({ before, after })]);
      const lines = [`From ${describeUsage(before)} to ${describeUsage(after)}.`];
      if (spared > 0) {
        const what = spared === 1 ? "1 unreachable object that is" : `${spared} unreachable objects that are`;
        lines.push(`Kept ${what} too recent to drop. "mrdt gc --prune now" frees the space.`);
      }
      await printLines(lines);
    });
  },
};

function graceOf(when: string): number {
  if (when === "now") return 0;
  return when === "never" ? Infinity : Date.now() - parseTime(when, "first").getTime();
}
