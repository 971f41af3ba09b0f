import { inspect } from "node:util";
import type { CommandModule } from "yargs";
import { type GlobalOptions, withStore } from "../options.js";
import { printLines, toJson } from "../output.js";
import { type PlaceOptions, placeOf, withPlaceArguments } from "../place.js";

export const showCommand: CommandModule<GlobalOptions, PlaceOptions> = {
  command: "show [rev] [path]",
  describe: "Print the value at a revision, or a part of it",
  builder: (argv) =>
    withPlaceArguments(argv)
      .example("mrdt show -C board.git", "The value of the default replica")
      .example("mrdt show bob~1 stock.apples --json", "One entry, before Bob's latest commit"),
  handler: (options) =>
    withStore(options, (store) => {
      const { value } = placeOf(store, options);
      return printLines([options.json ? toJson(value) : forPeople(value)]);
    }),
};

/** A text or a string is printed bare, and anything else as `console.log` would, but in full. */
function forPeople(value: unknown): string {
  const isText = typeof value === "string" || typeof (value as { splice?: unknown })?.splice === "function";
  if (isText && !Array.isArray(value)) return String(value).replace(/\n$/, "");
  return inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });
}
