import type { LogEntry } from "mrdt";
import type { CommandModule } from "yargs";
import { shortId, subjectOf, timeOf, tipsOf } from "../commits.js";
import { drawGraph } from "../graph.js";
import { type GlobalOptions, revisionOf, UsageError, withStore } from "../options.js";
import { jsonArray, printLines } from "../output.js";

interface Options extends GlobalOptions {
  readonly rev: string | undefined;
  readonly "max-count": number | undefined;
}

export const logCommand: CommandModule<GlobalOptions, Options> = {
  command: "log [rev]",
  describe: "Show the history as a graph, newest first",
  builder: (argv) =>
    argv
      .positional("rev", { type: "string", describe: "Where to start. By default, at every replica" })
      .option("max-count", {
        alias: "n",
        type: "number",
        requiresArg: true,
        describe: "Show this many commits",
      })
      .example("mrdt log -C board.git -n 20", "The latest 20 commits of all replicas")
      .example("mrdt log alice~3 --json", "From three commits before Alice's latest"),
  handler: (options) => {
    const { rev, replica, maxCount } = options;
    if (maxCount !== undefined && !(Number.isInteger(maxCount) && maxCount >= 0)) {
      throw new UsageError("-n takes a whole number, 0 or more.");
    }
    return withStore(options, (store) => {
      const history =
        rev === undefined && replica === undefined ? store.log() : store.log(revisionOf(options, rev));
      const commits = take(history, maxCount ?? Infinity);
      if (options.json) return printLines(jsonArray(commits));

      const tips = tipsOf(store);
      const label = (commit: LogEntry): string => {
        const names = tips.filter((tip) => tip.commit.id === commit.id).map(({ name }) => name);
        const author = commit.kind === "root" ? "" : `${commit.replica}:`;
        const parts = [
          shortId(commit.id),
          names.length > 0 ? `(${names.join(", ")})` : "",
          timeOf(commit),
          author,
        ];
        return [...parts, subjectOf(commit)].filter((part) => part !== "").join(" ");
      };
      return printLines(drawGraph(commits, label));
    });
  },
};

function* take<T>(items: Iterable<T>, count: number): Generator<T> {
  let left = count;
  if (left === 0) return;
  for (const item of items) {
    yield item;
    if (--left === 0) return;
  }
}
