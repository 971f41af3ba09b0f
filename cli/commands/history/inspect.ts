import { resolve } from "node:path";
import type { CommandModule } from "yargs";
import { UsageError } from "../../failure.js";
import { type GlobalOptions, withStore } from "../../options.js";
import { printLines, toJson } from "../../print/output.js";

interface Options extends GlobalOptions {
  readonly port: number;
}

export const inspectCommand: CommandModule<GlobalOptions, Options> = {
  command: "inspect",
  describe: "Browse the history in a local, read-only web page",
  builder: (argv) =>
    argv
      .option("port", { type: "number", default: 7421, requiresArg: true, describe: "0 takes any free one" })
      .example("mrdt inspect -C board.git", "Print the page's address, and serve it until interrupted"),
  handler(options) {
    const { port, replica } = options;
    if (!(Number.isInteger(port) && port >= 0 && port <= 65535))
      throw new UsageError("--port takes a whole number from 0 to 65535.");
    return withStore(options, async (store) => {
      const { startInspector } = await import("../../inspector/server.js");
      const inspector = await startInspector(store, { dir: resolve(options.C), port });
      try {
        const stopped = new Promise((stop) => process.once("SIGINT", stop).once("SIGTERM", stop));
        const url = inspector.url + (replica === undefined ? "" : `#${new URLSearchParams({ at: replica })}`);
        await printLines([options.json ? toJson({ url }, 0) : `Inspecting at ${url} (Ctrl+C stops it)`]);
        await stopped;
      } finally {
        await inspector.close();
      }
    });
  },
};
