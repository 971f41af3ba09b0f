import type { Store, Change as StoreChange, TreePlace } from "mrdt";
import { TextValue } from "../../mergeables/text.js";
import { formatPath } from "../../src/errors.js";
import { entryAt, pageOf, summary } from "./commits.js";
import type { Answer, Change, Changes, Path, Question } from "./protocol.js";
import { clip, find, show, sliceWhole } from "./values.js";

const PAGE = 50;
/** The characters on either side of a change to text. */
const CONTEXT = 40;
const TEXT_LENGTH = 5000;

type Splice = { kind: "text"; path: Path; index: number; deleted: string; inserted: string };
type Joined = Splice | Exclude<StoreChange, { kind: "insert" | "delete" }>;

export function showDiff(store: Store<unknown>, { from, at, path, offset }: Question<"diff">): Changes {
  const [before, after] = [entryAt(store, from).id, entryAt(store, at).id];
  return page(store, store.diff(before, after, { path }), { from: before, to: after, offset });
}

export function showMerge(store: Store<unknown>, { at, offset }: Question<"explain">): Answer<"explain"> {
  const { id } = entryAt(store, at);
  const { base, shared, sides, result } = store.explain(id);
  return {
    base: base === undefined ? undefined : summary(entryAt(store, base)),
    shared: shared.map((edit) => summary(entryAt(store, edit))),
    sides: sides.map(({ commit, changes }) => ({
      commit: summary(entryAt(store, commit)),
      changes: page(store, changes, { from: base, to: commit, offset }),
    })),
    result: page(store, result, { from: base, to: id, offset }),
  };
}

function page(
  store: Store<unknown>,
  changes: Iterable<StoreChange>,
  span: Pick<Changes, "from" | "to" | "offset">,
): Changes {
  const { items, hasMore } = pageOf(joined(changes), span.offset, PAGE);
  return { ...span, limit: PAGE, hasMore, changes: items.map((item) => showChange(store, span.to, item)) };
}

/** A deletion and an insertion at one place read as one replacement. */
function* joined(changes: Iterable<StoreChange>): Generator<Joined> {
  let open: Splice | undefined;
  for (const change of changes) {
    const { path } = change;
    if (
      change.kind === "insert" &&
      open?.index === change.index &&
      formatPath(open.path) === formatPath(path)
    ) {
      yield { ...open, inserted: change.text };
      open = undefined;
      continue;
    }
    if (open) yield open;
    open = undefined;
    if (!("text" in change)) yield change;
    else if (change.kind === "delete")
      open = { kind: "text", path, index: change.index, deleted: change.text, inserted: "" };
    else yield { kind: "text", path, index: change.index, deleted: "", inserted: change.text };
  }
  if (open) yield open;
}

function showChange(store: Store<unknown>, to: string, change: Joined): Change {
  const label = formatPath(change.path);
  switch (change.kind) {
    case "set":
      return { ...change, label, before: show(change.before, 1), after: show(change.after, 1) };
    case "add":
    case "remove":
      return { ...change, label, value: show(change.value, 1) };
    case "move":
      return { ...change, label, from: revisionAndPathOf(change.from), to: revisionAndPathOf(change.to) };
    case "text": {
      const { index, deleted, inserted } = change;
      const found = find(store, to, change.path)?.value;
      const text = found instanceof TextValue ? found : "";
      const end = index + inserted.length;
      return {
        ...change,
        label,
        left: (index > CONTEXT ? "…" : "") + sliceWhole(text, index - CONTEXT, index),
        deleted: clip(deleted, TEXT_LENGTH),
        inserted: clip(inserted, TEXT_LENGTH),
        right: sliceWhole(text, end, end + CONTEXT) + (end + CONTEXT < text.length ? "…" : ""),
      };
    }
    default:
      return { ...change, label };
  }
}

function revisionAndPathOf(place: number | TreePlace): string {
  if (typeof place === "number") return `index ${place}`;
  const parent = place.parent === null ? "at the top" : `under ${JSON.stringify(place.parent)}`;
  return `index ${place.index} ${parent}`;
}
