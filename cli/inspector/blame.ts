import { LRUCache } from "lru-cache";
import type { BlameEntry, Store } from "mrdt";
import { TextValue } from "../../mergeables/text.js";
import { entryAt, summary } from "./commits.js";
import type { Answer, Question, TextBlame } from "./protocol.js";
import { mustFind, sliceWhole, TEXT_PAGE, within } from "./values.js";

const PAGE = 50;

/** Blame can walk the whole history, so its pages share one walk. A commit's id fixes it in any store. */
const known = new LRUCache<string, BlameEntry[]>({
  maxSize: 500_000,
  sizeCalculation: (entries) => entries.length + 100,
});

export function showBlame(store: Store<unknown>, question: Question<"blame">): Answer<"blame"> {
  const { path } = question;
  const { id } = entryAt(store, question.at);
  const key = JSON.stringify([id, path]);
  const entries = known.get(key) ?? store.blame(id, path);
  known.set(key, entries);
  const { value } = mustFind(store, id, path);
  if (value instanceof TextValue) return textPage(value, entries, question.offset);
  const offset = within(question.offset, PAGE, entries.length);
  const commits = entries.slice(offset, offset + PAGE).map(({ commit }) => summary(commit));
  return { form: "value", commits, offset, limit: PAGE, size: entries.length };
}

function textPage(value: TextValue, entries: BlameEntry[], wanted: number): TextBlame {
  const offset = within(wanted, TEXT_PAGE, value.length);
  const shares = new Map<string, number>();
  const stretches: TextBlame["stretches"][number][] = [];
  for (const { commit, start = 0, text = "" } of entries) {
    shares.set(commit.replica, (shares.get(commit.replica) ?? 0) + text.length);
    const shown = sliceWhole(text, offset - start, offset + TEXT_PAGE - start);
    if (shown) stretches.push({ text: shown, commit: summary(commit) });
  }
  const byLength = [...shares].sort((a, b) => b[1] - a[1]);
  return { form: "text", shares: byLength, stretches, offset, limit: TEXT_PAGE, size: value.length };
}
