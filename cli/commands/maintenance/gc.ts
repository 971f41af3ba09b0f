import type { CommandModule } from "yargs";
import { type GlobalOptions, withStore } from "../../options.js";
import { printLines, toJson } from "../../print/output.js";
import { describeUsage } from "./stats.js";

export const gcCommand: CommandModule<GlobalOptions, GlobalOptions> = {
  command: "gc",
  describe: "Pack the store more tightly. It keeps all history",
  builder: (argv) => argv.example("mrdt gc -C board.git", "Other programs may go on writing meanwhile"),
  handler: (options) =>
    withStore(options, async (store) => {
      const { before, after } = await (await import("../../../src/maintenance/gc.js")).gc(store);
      const text = `From ${describeUsage(before)} to ${describeUsage(after)}.`;
      await printLines([options.json ? toJson({ before, after }) : text]);
    }),
};
