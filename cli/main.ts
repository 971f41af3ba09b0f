#!/usr/bin/env node
import { createRequire } from "node:module";
import { MrdtError } from "mrdt";
import yargs from "yargs";
import { hideBin } from "yargs/helpers";
import { cloneCommand } from "./commands/clone.js";
import { logCommand } from "./commands/log.js";
import { remoteCommand } from "./commands/remote.js";
import { replicasCommand } from "./commands/replicas.js";
import { serveCommand } from "./commands/serve.js";
import { showCommand } from "./commands/show.js";
import { syncCommand } from "./commands/sync.js";
import { Failure, UsageError, withGlobalOptions } from "./options.js";
import { complain } from "./output.js";

const { version } = createRequire(import.meta.url)("mrdt/package.json") as { version: string };

/** The arguments that may have several values. */
const LISTS = ["_", "remotes", "allow-host", "allowHost"];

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
    .command(cloneCommand)
    .command(syncCommand)
    .command(remoteCommand)
    .command(serveCommand)
    .demandCommand(1, "Name a command.")
    .parserConfiguration({ "greedy-arrays": false, "dot-notation": false, "populate--": true })
    .strict()
    .check((options) => {
      if (options["--"]) throw new UsageError('Nothing may follow "--".');
      const repeated = Object.keys(options).find(
        (name) => Array.isArray(options[name]) && !LISTS.includes(name),
      );
      if (repeated) throw new UsageError(`The option ${repeated} is given twice.`);
      return true;
    })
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
  // A mistyped command line is quoted back, and may hold a URL with a password.
  complain(error.message.replace(/\/\/\S*@/g, "//***@"));
  if (error instanceof UsageError) console.error('See "mrdt --help".');
  process.exitCode = error instanceof UsageError ? 2 : 1;
}
