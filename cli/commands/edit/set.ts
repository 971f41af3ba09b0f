import type { Json } from "mrdt";
import type { CommandModule } from "yargs";
import { messageOf } from "../../../src/errors.js";
import { type MessageOptions, moveReplica, withMessageOption } from "../../editing.js";
import { UsageError } from "../../failure.js";
import { parseJson } from "../../json/parse.js";
import type { GlobalOptions } from "../../options.js";
import { parsePath } from "../../path.js";

interface Options extends GlobalOptions, MessageOptions {
  readonly path: string;
  readonly value: string | undefined;
  readonly string: string | undefined;
  readonly delete: boolean;
}

export const setCommand: CommandModule<GlobalOptions, Options> = {
  command: "set <path> [value]",
  describe: "Commit a change to one part of the value",
  builder: (argv) =>
    withMessageOption(argv)
      .positional("path", {
        type: "string",
        demandOption: true,
        describe: "The part. A dot is the whole value",
      })
      .positional("value", { type: "string", describe: "As JSON" })
      .nargs("value", 1)
      .option("string", {
        alias: "s",
        type: "string",
        requiresArg: true,
        describe: "The value, as plain text",
      })
      .option("delete", { alias: "d", type: "boolean", default: false, describe: "Remove the part" })
      .example("mrdt set nights 4", "A number")
      .example('mrdt set title -s "Lake trip" -m Rename', "A string, with a message for the log")
      .example(`mrdt set 'packing[2]' '{"item":"map"}'`, "The index after the last one appends")
      .example("mrdt set stock.apples --delete", "Remove a key"),
  handler(options) {
    const { value: text, message = `${options.delete ? "Delete" : "Set"} ${options.path}` } = options;
    const ways = [text !== undefined, options.string !== undefined, options.delete];
    if (ways.filter(Boolean).length !== 1)
      throw new UsageError("Give one of a JSON value, --string TEXT and --delete.");
    const path = parsePath(options.path);
    const json = text === undefined ? options.string : parseValue(text);
    return moveReplica(options, async (replica, store) => {
      const { writeAt } = await import("../../json/write.js");
      const type = store.repo.type.description;
      await replica.update((value) => writeAt(type, value, path, json), { message });
    });
  },
};

function parseValue(text: string): Json {
  try {
    return parseJson(text, "The value");
  } catch (error) {
    throw new UsageError(`${messageOf(error)} For plain text, put --string before it.`);
  }
}
