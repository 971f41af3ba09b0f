import { LRUCache } from "lru-cache";
import { unlessDamaged } from "../../errors.js";
import type { ObjectId } from "../object.js";

const KNOWN_TIPS = 1024;
/** This many of the branches that were last used are searched before all are listed. */
const RECENT_BRANCHES = 8;
/** Ruling out an old commit reads all newer ones, so the search of a single branch gives up after this many. */
const MAX_COMMITS_PER_BRANCH = 256;

type Test = (commit: ObjectId) => boolean;

/** The branches of a repository, as they are at each call. */
export interface Branches {
  tipOf(name: string): ObjectId | undefined;
  /** Of those that can be read. */
  tips(): Iterable<ObjectId>;
  /** A test of whether one of `tips` leads to a commit. Unreadable commits, and all after `limit`, are dead ends. */
  under(tips: Iterable<ObjectId>, limit?: number): Test;
}

/**
 * Finds out whether a branch leads to a commit, mostly without listing the branches. What it remembers only says where
 * to look first: every answer rests on a ref that was read for it.
 */
export class BranchSearch {
  /** Until this is set, no commit counts as being on a branch. */
  branches: Branches | undefined;
  readonly #nameByTip = new LRUCache<ObjectId, string>({ max: KNOWN_TIPS });
  readonly #recent = new LRUCache<string, true>({ max: RECENT_BRANCHES });

  saw(name: string, tip: ObjectId): void {
    this.#nameByTip.set(tip, name);
    this.#recent.set(name, true);
  }

  /** A test for use at once, since it reads no ref twice. `from` is what a locked ref holds, and counts as a tip. */
  start(from?: ObjectId): Test {
    const { branches } = this;
    if (!branches) return (commit) => commit === from;
    const tips = new Map<string, ObjectId | undefined>();
    const searches = new Map<ObjectId, Test>();
    let underAny: Test | undefined;

    const tipOf = (name: string): ObjectId | undefined => {
      if (!tips.has(name)) tips.set(name, unlessDamaged(() => branches.tipOf(name)) || undefined);
      return tips.get(name);
    };
    const leadsTo = (tip: ObjectId | undefined, commit: ObjectId): boolean => {
      if (tip === undefined) return false;
      const search = searches.get(tip) ?? branches.under([tip], MAX_COMMITS_PER_BRANCH);
      searches.set(tip, search);
      return search(commit);
    };
    const isNearby = (commit: ObjectId): boolean => {
      const name = this.#nameByTip.get(commit);
      if (name !== undefined && leadsTo(tipOf(name), commit)) return true;
      return leadsTo(from, commit) || [...this.#recent.keys()].some((each) => leadsTo(tipOf(each), commit));
    };
    return (commit) => {
      if (commit === from || (!underAny && isNearby(commit))) return true;
      underAny ??= branches.under([...branches.tips(), ...(from ? [from] : [])]);
      return underAny(commit);
    };
  }
}
