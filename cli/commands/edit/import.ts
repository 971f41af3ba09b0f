import { basename } from "node:path";
import type { CommandModule } from "yargs";
import { type MessageOptions, moveReplica, withMessageOption } from "../../editing.js";
import { LONG_NUMBERS, type LongNumbers } from "../../json/parse.js";
import type { GlobalOptions } from "../../options.js";
import { parsePath } from "../../path.js";

interface Options extends GlobalOptions, MessageOptions {
  readonly file: string | undefined;
  readonly path: string | undefined;
  readonly encoding: string | undefined;
  readonly "long-numbers": LongNumbers | undefined;
}

export const importCommand: CommandModule<GlobalOptions, Options> = {
  command: "import [file] [path]",
  describe: "Commit a JSON file as the value. Only the difference is stored",
  builder: (argv) =>
    withMessageOption(argv)
      .positional("file", { type: "string", describe: "By default, or as -, standard input" })
      // Otherwise yargs drops a lone dash.
      .nargs("file", 1)
      .positional("path", { type: "string", describe: "The part to replace. By default, the whole value" })
      .option("encoding", { type: "string", requiresArg: true, describe: "Of a file that is not Unicode" })
      .option("long-numbers", {
        choices: LONG_NUMBERS,
        requiresArg: true,
        describe: "What to do with a number that would lose digits",
      })
      .example("mrdt import trip.json -C trip.git", "The file becomes the value")
      .example("mrdt import - packing < list.json", "Standard input becomes one part")
      .example("mrdt import old.json --encoding windows-1252", "A file in a legacy code page"),
  handler(options) {
    const file = options.file === "-" ? undefined : options.file;
    const path = parsePath(options.path ?? "");
    const { message = `Import ${file === undefined ? "standard input" : basename(file)}` } = options;
    return moveReplica(options, async (replica, store) => {
      const [{ readJson }, { writeAt }] = await Promise.all([
        import("../../json/read.js"),
        import("../../json/write.js"),
      ]);
      const json = await readJson(file, options);
      const type = store.repo.type.description;
      await replica.update((value) => writeAt(type, value, path, json), { message });
    });
  },
};
