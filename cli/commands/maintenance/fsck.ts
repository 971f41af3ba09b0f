import type { CommandModule } from "yargs";
import { type GlobalOptions, withStore } from "../../options.js";
import { counted, type Line, paint, printLines, toJson } from "../../print/output.js";
import { setExitCode } from "../../print/terminal.js";

export const fsckCommand: CommandModule<GlobalOptions, GlobalOptions> = {
  command: "fsck",
  describe: "Check the store for damage, and exit with 1 if there is any",
  builder: (argv) =>
    argv
      .example("mrdt fsck -C board.git", "Check every file, commit, value and merge")
      .example("mrdt fsck --schema board.mjs", "Also the merges of your own types"),
  handler: (options) =>
    withStore(options, async (store) => {
      const report = (await import("../../../src/maintenance/fsck.js")).fsck(store);
      const { objects, commits, uncheckedMerges, problems } = report;
      if (problems.length > 0) setExitCode(1);
      if (options.json) return printLines([toJson(report)]);

      const lines: Line[] = problems.map(({ where, message }) => [paint("red", where), `: ${message}`]);
      const found = problems.length === 0 ? "no damage" : counted(problems.length, "problem");
      lines.push(`Checked ${counted(objects, "object")} and ${counted(commits, "commit")}: ${found}.`);
      if (uncheckedMerges > 0)
        lines.push(
          `${counted(uncheckedMerges, "merge")} could not be checked. That takes a --schema that can merge.`,
        );
      if (problems.length > 0) lines.push("Restore a backup, or clone a healthy store.");
      return printLines(lines);
    }),
};
