#!/usr/bin/env node
import { createRequire } from "node:module";
import { MrdtError } from "mrdt";
import yargs from "yargs";
import { hideBin } from "yargs/helpers";
import { logCommand } from "./commands/log.js";
import { replicasCommand } from "./commands/replicas.js";
import { showCommand } from "./commands/show.js";
import { Failure, UsageError, withGlobalOptions } from "./options.js";
import { printable } from "./output.js";

const { version } = createRequire(import.meta.url)("mrdt/package.json") as { version: string };

// Whoever closes the pipe, such as `head`, has seen enough.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") console.error(`mrdt: ${error.message}`);
  process.exit(error.code === "EPIPE" ? 0 : 1);
});

try {
  await withGlobalOptions(yargs(hideBin(process.argv)))
    .scriptName("mrdt")
    .usage("mrdt <command> [-C DIR] [--replica NAME] [--json]")
    .command(logCommand)
    .command(showCommand)
    .command(replicasCommand)
    .demandCommand(1, "Name a command.")
    .parserConfiguration({ "duplicate-arguments-array": false, "dot-notation": false })
    .strict()
    .recommendCommands()
    .version(version)
    .alias("h", "help")
    .locale("en")
    .wrap(Math.min(process.stdout.columns ?? 100, 100))
    .fail((message, error) => {
      throw error && error.name !== "YError" ? error : new UsageError(message ?? error.message);
    })
    .parseAsync();
} catch (error) {
  if (!(error instanceof MrdtError || error instanceof Failure)) throw error;
  console.error(`mrdt: ${printable(error.message)}`);
  if (error instanceof UsageError) console.error('See "mrdt --help".');
  process.exitCode = error instanceof UsageError ? 2 : 1;
}
