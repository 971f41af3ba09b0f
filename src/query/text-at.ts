import type { Path } from "../errors.js";
import type { Commit } from "../history/commit.js";
import type { Repository } from "../repository/repository.js";
import { type ResolvedPath, resolvePath } from "../type/path.js";
import type { Rope } from "../type/text/rope.js";
import { rootsOf } from "./diff.js";

/** The text at a resolved path, if that is what is there. */
export function ropeAt(resolved: ResolvedPath | undefined): Rope | undefined {
  return resolved?.inside ? undefined : resolved?.part.type.rope?.(resolved.part.state);
}

/** The text that is at `like` in another version, as a commit has it. */
export function ropeIn(repo: Repository, commit: Commit, path: Path, like: ResolvedPath): Rope | undefined {
  return ropeAt(resolvePath(...rootsOf(repo, commit), path, like));
}
