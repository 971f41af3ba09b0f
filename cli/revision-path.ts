import type { Path, Store } from "mrdt";
import type { Argv } from "yargs";
import { hasCode } from "../src/errors.js";
import { Failure } from "./failure.js";
import { type GlobalOptions, revisionOf } from "./options.js";
import { mustResolvePath } from "./path.js";
import { commitAt } from "./print/commits.js";

export interface RevisionPathOptions extends GlobalOptions {
  readonly rev: string | undefined;
  readonly path: string | undefined;
}

export function withRevisionAndPath(argv: Argv<GlobalOptions>): Argv<RevisionPathOptions> {
  return argv
    .positional("rev", {
      type: "string",
      describe: "A replica, a tag, a commit id or HEAD, with any ~n or ^n",
    })
    .positional("path", { type: "string", describe: 'Such as stock.apples, jobs[0] or stock["a.b"]' });
}

/** What `[rev] [path]` names. A lone argument that is no revision is tried as a path. */
export function revisionAndPathOf(
  store: Store<unknown>,
  options: RevisionPathOptions,
  resolve = mustResolvePath,
): { revision: string; path: Path } {
  const { rev, path } = options;
  const place = (name: string | undefined, text = ""): { revision: string; path: Path } => {
    // By id, since a writer may move the replica meanwhile.
    const { id } = commitAt(store, revisionOf(options, name));
    return { revision: id, path: resolve(store, [id], text) };
  };
  try {
    return place(rev, path);
  } catch (error) {
    if (!hasCode(error, "UNKNOWN_REVISION") || rev === undefined || path !== undefined) throw error;
    try {
      return place(undefined, rev);
    } catch (second) {
      throw second instanceof Failure ? new Failure(`${error.message} ${second.message}`) : second;
    }
  }
}
