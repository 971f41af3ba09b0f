import { inspect } from "node:util";
import type { CommandModule } from "yargs";
import { type GlobalOptions, withStore } from "../../options.js";
import { mustResolvePath } from "../../path.js";
import { commitAt } from "../../print/commits.js";
import { explain } from "../../print/explain.js";
import { printLines, toJson } from "../../print/output.js";
import { type RevisionPathOptions, revisionAndPathOf, withRevisionAndPath } from "../../revision-path.js";

interface Options extends RevisionPathOptions {
  readonly explain: boolean;
}

export const showCommand: CommandModule<GlobalOptions, Options> = {
  command: "show [rev] [path]",
  describe: "Print the value at a revision, or explain the commit",
  builder: (argv) =>
    withRevisionAndPath(argv)
      .option("explain", {
        type: "boolean",
        default: false,
        describe: "What the commit changed. For a merge: base, sides and result",
      })
      .example("mrdt show -C board.git", "The value of the default replica")
      .example("mrdt show bob~1 stock.apples --json", "One entry, before Bob's latest commit")
      .example("mrdt show HEAD --explain", "How the latest merge came to its value"),
  handler: (options) =>
    withStore(options, (store) => {
      if (options.explain) {
        // The commit may have removed what the path names.
        const { revision, path } = revisionAndPathOf(store, options, (_, ids, text) =>
          mustResolvePath(
            store,
            ids.flatMap((id) => [id, ...commitAt(store, id).parents]),
            text,
          ),
        );
        return printLines(explain(store, commitAt(store, revision), path, options.json));
      }
      const { revision, path } = revisionAndPathOf(store, options);
      const value = store.at(revision, path);
      if (options.json) return printLines([toJson(value)]);
      // A user's view may be a class that has all its workings in sight, and only its JSON is meant for reading.
      const hasUsersType =
        options.schema !== undefined && JSON.stringify(store.typeAt(revision, path))?.includes('"$initial":');
      return printLines([forPeople(hasUsersType ? JSON.parse(toJson(value)) : value)]);
    }),
};

/** A text or a string is printed bare, and anything else as `console.log` would, but in full. */
function forPeople(value: unknown): string {
  const isText = typeof value === "string" || typeof (value as { splice?: unknown })?.splice === "function";
  if (isText && !Array.isArray(value)) return String(value).replace(/\n$/, "");
  return inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });
}
