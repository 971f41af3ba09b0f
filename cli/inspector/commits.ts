import type { LogEntry, Store } from "mrdt";
import { messageOf, quote } from "../../src/errors.js";
import { subjectOf, timeOf } from "../print/commits.js";
import type { Answer, Commit, Question, Refs } from "./protocol.js";
import { clip } from "./values.js";

const PAGE = 100;
const SUBJECT_LENGTH = 200;

export function entryAt(store: Store<unknown>, revision: string): LogEntry {
  return store.log(revision).next().value;
}

export function summary(entry: LogEntry): Commit {
  const { id, parents, kind, replica } = entry;
  return { id, parents, kind, replica, time: timeOf(entry), subject: clip(subjectOf(entry), SUBJECT_LENGTH) };
}

/** A branch that cannot be read, such as one made by other tools, hides none of the others. */
export function readRefs(store: Store<unknown>): Omit<Refs, "store"> {
  const replicas: [name: string, id: string][] = [];
  const problems: string[] = [];
  for (const name of store.replicas()) {
    try {
      replicas.push([name, entryAt(store, name).id]);
    } catch (error) {
      problems.push(`The branch ${quote(name)} is left out. ${messageOf(error)}`);
    }
  }
  return { replicas, tags: [...store.tags()], problems };
}

export function showCommit(store: Store<unknown>, { at }: Question<"commit">): Answer<"commit"> {
  const entry = entryAt(store, at);
  const subject = subjectOf(entry);
  return { ...summary(entry), subject, body: entry.message.slice(subject.length).replace(/^\n+/, "") };
}

export function logPage(store: Store<unknown>, question: Question<"search">): Answer<"search"> {
  const { from, skip, path, replica } = question;
  if (from.length === 0) return { commits: [], next: undefined };
  const { items, hasMore } = pageOf(store.log(...from, { path, replica }), skip, PAGE);
  const commits = items.map(summary);
  if (!hasMore) return { commits, next: undefined };
  // A filter hides which commits the walk has reached, so there the next page walks again.
  if (path !== undefined || replica !== undefined || skip > 0)
    return { commits, next: { from, skip: skip + PAGE } };
  const tips = from.map((revision) => entryAt(store, revision).id);
  const reached = new Set([...tips, ...commits.flatMap(({ parents }) => parents)]);
  for (const { id } of commits) reached.delete(id);
  return { commits, next: { from: [...reached], skip: 0 } };
}

/** Reads one item beyond the page, and no more. */
export function pageOf<T>(all: Iterable<T>, offset: number, limit: number): { items: T[]; hasMore: boolean } {
  const items: T[] = [];
  let index = 0;
  for (const item of all) {
    if (items.length === limit) return { items, hasMore: true };
    if (index++ >= offset) items.push(item);
  }
  return { items, hasMore: false };
}
