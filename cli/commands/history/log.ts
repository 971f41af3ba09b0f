import type { LogEntry } from "mrdt";
import type { CommandModule } from "yargs";
import { UsageError } from "../../failure.js";
import { type GlobalOptions, revisionOf, withStore } from "../../options.js";
import { resolvePath } from "../../path.js";
import { describeCommit, tipsOf } from "../../print/commits.js";
import { drawGraph } from "../../print/graph.js";
import { jsonArray, type Line, mapped, printLines } from "../../print/output.js";
import { parseTime } from "../../time.js";

interface Options extends GlobalOptions {
  readonly rev: string | undefined;
  readonly "max-count": number | undefined;
  readonly path: string | undefined;
  readonly author: string | undefined;
  readonly since: string | undefined;
  readonly until: string | undefined;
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
      .option("path", { type: "string", requiresArg: true, describe: "Only commits that changed this part" })
      .option("author", {
        type: "string",
        requiresArg: true,
        describe: "Only commits that this replica made",
      })
      .option("since", {
        type: "string",
        requiresArg: true,
        describe: 'A date, a time, or such as "2 days ago"',
      })
      .option("until", { type: "string", requiresArg: true, describe: "Likewise. Both ends are included" })
      .example("mrdt log --path stock --author bob", "What Bob did to the stock")
      .example("mrdt log -C board.git -n 20", "The latest 20 commits of all replicas")
      .example("mrdt log alice~3 --json", "From three commits before Alice's latest"),
  handler: (options) => {
    const { rev, replica, maxCount } = options;
    if (maxCount !== undefined && !(Number.isInteger(maxCount) && maxCount >= 0)) {
      throw new UsageError("-n takes a whole number, 0 or more.");
    }
    const since = options.since === undefined ? undefined : parseTime(options.since, "first");
    const until = options.until === undefined ? undefined : parseTime(options.until, "last");
    return withStore(options, (store) => {
      const starts =
        rev === undefined && replica === undefined ? store.replicas() : [revisionOf(options, rev)];
      // What is gone by now still has a history.
      const path = options.path === undefined ? undefined : resolvePath(store, starts, options.path).path;
      const filter = { path, replica: options.author, since, until };
      const commits = take(store.log(...starts, filter), maxCount ?? Infinity);
      if (options.json) return printLines(jsonArray(commits));

      const names = [
        ...tipsOf(store).map(({ name, commit }) => ({ name, id: commit.id })),
        ...Array.from(store.tags(), ([name, id]) => ({ name: `tag: ${name}`, id })),
      ];
      const label = (commit: LogEntry): Line =>
        describeCommit(
          commit,
          names.flatMap(({ name, id }) => (id === commit.id ? name : [])),
        );
      // With commits left out, the lines of a graph would lead nowhere.
      const isFiltered = Object.values(filter).some((condition) => condition !== undefined);
      return printLines(isFiltered ? mapped(commits, label) : drawGraph(commits, label));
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
