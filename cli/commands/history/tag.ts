import type { CommandModule } from "yargs";
import { UsageError } from "../../failure.js";
import { type GlobalOptions, revisionOf, withStore } from "../../options.js";
import { commitAt, describeCommit } from "../../print/commits.js";
import { jsonArray, printLines } from "../../print/output.js";

interface Options extends GlobalOptions {
  readonly name: string | undefined;
  readonly rev: string | undefined;
  readonly delete: boolean;
}

export const tagCommand: CommandModule<GlobalOptions, Options> = {
  command: "tag [name] [rev]",
  describe: "List the tags, or give a commit a name",
  builder: (argv) =>
    argv
      .positional("name", { type: "string", describe: "Without one, the tags are listed" })
      .positional("rev", { type: "string", describe: "By default, HEAD" })
      .option("delete", { alias: "d", type: "boolean", default: false, describe: "Remove the tag" })
      .example("mrdt tag v1 alice~2", "Name an earlier commit")
      .example("mrdt tag -d v1", "The commit stays"),
  handler(options) {
    const { name, rev } = options;
    if (options.delete && (name === undefined || rev !== undefined))
      throw new UsageError("Usage: mrdt tag --delete NAME");
    return withStore(options, async (store) => {
      if (name !== undefined)
        await (options.delete ? store.untag(name) : store.tag(name, revisionOf(options, rev)));
      const tags = Array.from(store.tags(), ([name, commit]) => ({ name, commit }));
      if (options.json) return printLines(jsonArray(tags));
      if (name !== undefined) return;
      const width = tags.reduce((widest, tag) => Math.max(widest, tag.name.length), 0);
      return printLines(
        tags.map((tag) => [tag.name.padEnd(width + 2), ...describeCommit(commitAt(store, tag.commit))]),
      );
    });
  },
};
