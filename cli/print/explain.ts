import type { Change, LogEntry, Path, Store } from "mrdt";
import { describeChange } from "./changes.js";
import { commitAt, describeCommit, shortId } from "./commits.js";
import { type Line, paint, type Span, toJson } from "./output.js";

/** What a commit did at and under `path`. For a merge that is the base, each side's changes, and the result. */
export function* explain(
  store: Store<unknown>,
  commit: LogEntry,
  path: Path,
  asJson: boolean,
): Generator<Line> {
  const { id, kind, parents, message } = commit;
  if (!asJson) {
    yield describeCommit(commit);
    // The mark keeps a message from passing for a change.
    for (const line of message.trimEnd().split("\n").slice(1)) yield `  | ${line}`.trimEnd();
  }
  if (kind !== "merge") {
    const changes = store.diff(parents[0] ?? id, id, { path });
    yield* asJson ? [toJson({ commit, changes: [...changes] })] : listed(changes);
    return;
  }

  const { base, shared, sides, result } = store.explain(id);
  const here = (changes: Iterable<Change>): Change[] =>
    [...changes].filter((change) => overlaps(change.path, path));
  if (asJson) {
    const each = sides.map((side) => ({ commit: side.commit, changes: here(side.changes) }));
    yield toJson({ commit, base: base ?? null, shared, sides: each, result: here(result) });
    return;
  }
  const about = (revision: string): Span[] => describeCommit(commitAt(store, revision));
  yield [
    paint("bold", "Base: "),
    ...(base ? about(base) : [`the merge of ${shared.map(shortId).join(", ")}`]),
  ];
  for (const [i, side] of sides.entries()) {
    yield [paint("bold", `Side ${i + 1}: `), ...about(side.commit)];
    yield* listed(here(side.changes));
  }
  yield [paint("bold", "Result:")];
  yield* listed(here(result));
}

function* listed(changes: Iterable<Change>): Generator<Line> {
  let isEmpty = true;
  for (const change of changes) {
    isEmpty = false;
    yield ["  ", describeChange(change)];
  }
  if (isEmpty) yield "  no change";
}

/** Whether one path leads into the other. */
function overlaps(a: Path, b: Path): boolean {
  return JSON.stringify(a.slice(0, b.length)) === JSON.stringify(b.slice(0, a.length));
}
