import type { CommandModule } from "yargs";
import { type GlobalOptions, revisionOf, withStore } from "../../options.js";
import { mustResolvePath } from "../../path.js";
import { describeChange } from "../../print/changes.js";
import { commitAt } from "../../print/commits.js";
import { jsonArray, mapped, printLines } from "../../print/output.js";
import { setExitCode } from "../../print/terminal.js";

interface Options extends GlobalOptions {
  readonly from: string | undefined;
  readonly to: string | undefined;
  readonly path: string | undefined;
  readonly "exit-code": boolean;
}

export const diffCommand: CommandModule<GlobalOptions, Options> = {
  command: "diff [from] [to]",
  describe: "List the changes from one revision to another",
  builder: (argv) =>
    argv
      .positional("from", { type: "string", describe: "By default, the commit before HEAD" })
      .positional("to", { type: "string", describe: "By default, HEAD" })
      .option("path", { type: "string", requiresArg: true, describe: "Only at and under this path" })
      .option("exit-code", { type: "boolean", default: false, describe: "Exit with 1 if there are changes" })
      .example("mrdt diff HEAD~2", "What the last two commits changed")
      .example("mrdt diff alice bob --path stock", "How Bob's stock differs from Alice's"),
  handler: (options) =>
    withStore(options, (store) => {
      const range = options.to === undefined ? /^(.*?)\.\.(.*)$/.exec(options.from ?? "") : null;
      const [first, second] = range ? [range[1] || "HEAD", range[2] || "HEAD"] : [options.from, options.to];
      const to = revisionOf(options, second);
      const from = first === undefined ? (commitAt(store, to).parents[0] ?? to) : revisionOf(options, first);
      const changes = store.diff(from, to, { path: mustResolvePath(store, [from, to], options.path ?? "") });
      const [change] = options.exitCode ? changes : [];
      if (change) setExitCode(1);
      return printLines(
        options.json ? jsonArray(changes) : mapped(changes, (change) => [describeChange(change)]),
      );
    }),
};
