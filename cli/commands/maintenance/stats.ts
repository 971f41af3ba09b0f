import type { CommandModule } from "yargs";
import type { Usage } from "../../../src/maintenance/files.js";
import { stats } from "../../../src/maintenance/stats.js";
import { type GlobalOptions, withStore } from "../../options.js";
import { counted, printLines, toJson } from "../../print/output.js";

export const statsCommand: CommandModule<GlobalOptions, GlobalOptions> = {
  command: "stats",
  describe: "Count the replicas, commits and bytes",
  builder: (argv) => argv.example("mrdt stats -C board.git --json", "For a script or a monitor"),
  handler: (options) =>
    withStore(options, (store) => {
      const found = stats(store);
      if (options.json) return printLines([toJson(found)]);
      const { type, replicas, tags, edits, merges, authors } = found;
      const rows = Object.entries({ type, size: describeUsage(found), replicas, tags, merges, edits });
      return printLines([
        ...rows.map(([name, value]) => `${name.padEnd(9)} ${value}`),
        ...authors.map(({ replica, edits }) => `${" ".repeat(9)} ${edits} by ${replica}`),
      ]);
    }),
};

export function describeUsage({ bytes, packs, looseObjects }: Usage): string {
  const size =
    bytes < 2 ** 20 ? `${(bytes / 2 ** 10).toFixed(1)} KiB` : `${(bytes / 2 ** 20).toFixed(1)} MiB`;
  const loose = looseObjects > 0 ? ` and ${counted(looseObjects, "loose object")}` : "";
  return `${size} in ${counted(packs, "pack")}${loose}`;
}
