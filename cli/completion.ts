import { MrdtError, openStore } from "mrdt";

/** How the script that `mrdt completion` prints asks for words. The command line so far follows. */
const REQUEST = "--get-yargs-completions";
const TAKE_REVISIONS = ["show", "export", "log", "diff", "blame", "fork", "merge", "revert", "tag"];
const TAKE_REPLICAS = ["--replica", "--author"];
const TAKE_FILES = ["-C", "--schema", "init", "import", "clone", "check"];
/** A name comes from whoever made the replica, so one that a shell would act on is not offered. */
const INERT = /^[\p{L}\p{N}_.@+/-]+$/u;

/**
 * The completions that yargs cannot know: the names in the store, or none where the shell should offer files.
 * `undefined` leaves the command line to yargs.
 */
export async function completeNames(args: readonly string[]): Promise<string[] | undefined> {
  const [words, current = ""] = [args.slice(1, -1), args.at(-1)];
  if (args[0] !== REQUEST || current.startsWith("-")) return undefined;
  const previous = words.at(-1) ?? "";
  if (TAKE_FILES.includes(previous)) return [];
  const isReplica = TAKE_REPLICAS.includes(previous);
  if (!isReplica && !words.some((word) => TAKE_REVISIONS.includes(word))) return undefined;
  try {
    const store = await openStore({ dir: words.includes("-C") ? words[words.indexOf("-C") + 1] : "." });
    const names = [...store.replicas(), ...(isReplica ? [] : ["HEAD", ...store.tags().keys()])];
    await store.close();
    return names.filter((name) => name.startsWith(current) && INERT.test(name));
  } catch (error) {
    if (error instanceof MrdtError) return [];
    throw error;
  }
}
