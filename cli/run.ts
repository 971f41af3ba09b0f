import { createRequire } from "node:module";
import { MrdtError } from "mrdt";
import yargs, { type Argv } from "yargs";
import { exportCommand } from "./commands/edit/export.js";
import { forkCommand } from "./commands/edit/fork.js";
import { importCommand } from "./commands/edit/import.js";
import { initCommand } from "./commands/edit/init.js";
import { mergeCommand } from "./commands/edit/merge.js";
import { removeCommand } from "./commands/edit/remove.js";
import { replicasCommand } from "./commands/edit/replicas.js";
import { revertCommand } from "./commands/edit/revert.js";
import { setCommand } from "./commands/edit/set.js";
import { blameCommand } from "./commands/history/blame.js";
import { diffCommand } from "./commands/history/diff.js";
import { inspectCommand } from "./commands/history/inspect.js";
import { logCommand } from "./commands/history/log.js";
import { showCommand } from "./commands/history/show.js";
import { tagCommand } from "./commands/history/tag.js";
import { checkCommand } from "./commands/maintenance/check.js";
import { fsckCommand } from "./commands/maintenance/fsck.js";
import { gcCommand } from "./commands/maintenance/gc.js";
import { statsCommand } from "./commands/maintenance/stats.js";
import { cloneCommand } from "./commands/remote/clone.js";
import { remoteCommand } from "./commands/remote/remote.js";
import { serveCommand } from "./commands/remote/serve.js";
import { syncCommand } from "./commands/remote/sync.js";
import { completeNames } from "./completion.js";
import { Failure, UsageError } from "./failure.js";
import { withGlobalOptions } from "./options.js";
import { complain, printLines } from "./print/output.js";
import { onTerminal, setExitCode, type Terminal } from "./print/terminal.js";

const { version } = createRequire(import.meta.url)("mrdt/package.json") as { version: string };

/** The arguments that may have several values. */
const LISTS = ["_", "revs", "remotes", "allow-host", "allowHost"];

/** Runs one command line, and gives its exit code. */
export function run(args: readonly string[], terminal: Terminal): Promise<number> {
  return onTerminal(terminal, async () => {
    try {
      const names = await completeNames(args);
      if (names) return await printLines(names);
      let help = "";
      await parser(terminal).parseAsync(args, {}, (_error, _options, output) => {
        help = output;
      });
      if (help !== "") await printLines([help]);
    } catch (error) {
      if (!(error instanceof MrdtError || error instanceof Failure)) throw error;
      // A mistyped command line is quoted back, and may hold a URL with a password.
      complain(error.message.replace(/\/\/\S*@/g, "//***@"));
      if (error instanceof UsageError) terminal.stderr.write('See "mrdt --help".\n');
      setExitCode(error instanceof UsageError ? 2 : 1);
    }
  });
}

function parser({ stdout }: Terminal): Argv<unknown> {
  return withGlobalOptions(yargs().locale("en"))
    .scriptName("mrdt")
    .usage("mrdt <command> [-C DIR] [--replica NAME] [--json]")
    .command(initCommand)
    .command(importCommand)
    .command(exportCommand)
    .command(setCommand)
    .command(showCommand)
    .command(logCommand)
    .command(diffCommand)
    .command(blameCommand)
    .command(inspectCommand)
    .command(replicasCommand)
    .command(forkCommand)
    .command(removeCommand)
    .command(mergeCommand)
    .command(revertCommand)
    .command(tagCommand)
    .command(cloneCommand)
    .command(syncCommand)
    .command(remoteCommand)
    .command(serveCommand)
    .command(checkCommand)
    .command(fsckCommand)
    .command(gcCommand)
    .command(statsCommand)
    .completion("completion", "Print a script with which your shell completes commands and names")
    .demandCommand(1, "Name a command.")
    .parserConfiguration({
      "greedy-arrays": false,
      "dot-notation": false,
      "populate--": true,
      "boolean-negation": false,
    })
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
    .epilogue('"mrdt <command> --help" shows the options of a command, with examples.')
    .wrap(Math.min(stdout.columns || 100, 100))
    .fail((message, error) => {
      throw error && error.name !== "YError" ? error : new UsageError(message ?? error.message);
    });
}
