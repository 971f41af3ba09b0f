import type { Change, Changes, Commit, Path, Position } from "../protocol.js";
import { ask } from "./client.js";
import { type Child, count, el, note, problem, prompt } from "./dom.js";
import { go, link } from "./route.js";
import { faint, type Origin, preview } from "./value-view.js";
import { commitLine, commitLink, openPager, picture } from "./widgets.js";

export async function changesView(
  commit: Commit,
  place: Position,
  against: string | undefined,
  signal: AbortSignal,
): Promise<Child> {
  const from = against ?? commit.parents[0];
  const toolbar = (text: Child, pages?: Child): HTMLElement =>
    el(
      "div",
      { class: "toolbar" },
      note(text, against !== undefined && [" · ", link({ against: undefined }, "Use the parent")]),
      prompt("Compare with revision", (typed) => go({ against: typed.trim() || undefined }), against),
      pages,
    );
  if (from === undefined) return toolbar("The first commit holds the empty value, and changes nothing.");
  try {
    const changes = await ask("diff", { ...place, from }, signal);
    const since = [against === undefined ? "Since the parent " : "Since ", commitLink(changes.from ?? from)];
    return [toolbar(since, openPager(changes.offset, changes.limit, changes.hasMore)), changeList(changes)];
  } catch (error) {
    if (against === undefined || signal.aborted) throw error;
    // The field stays, so that a mistyped revision can be mended.
    return [toolbar("No comparison"), problem(error)];
  }
}

export async function mergeView(commit: Commit, place: Position, signal: AbortSignal): Promise<Child> {
  if (commit.kind !== "merge") return note("This commit is not a merge.");
  const { base, shared, sides, result } = await ask("explain", place, signal);
  const card = (title: string, ...content: Child[]): HTMLElement =>
    el("section", { class: "card", "aria-label": title }, el("h3", {}, title), content);
  const hasMore = result.hasMore || sides.some(({ changes }) => changes.hasMore);
  return [
    el(
      "div",
      { class: "toolbar" },
      note("All changes are since the base."),
      openPager(result.offset, result.limit, hasMore),
    ),
    card(
      "Base",
      base
        ? commitLine(base)
        : [note("No commit holds just the shared edits. The base is the merge of:"), shared.map(commitLine)],
    ),
    el(
      "div",
      { class: "sides" },
      sides.map((side, i) => card(`Side ${i + 1}`, commitLine(side.commit), changeList(side.changes))),
    ),
    card("Result", changeList(result)),
  ];
}

function changeList(page: Changes): HTMLElement {
  if (page.changes.length === 0) return note(page.offset > 0 ? "No further changes." : "No changes.");
  const rows = page.changes.map((change) => {
    const at = change.kind === "remove" ? page.from : page.to;
    const { path, label } = change;
    return el(
      "tr",
      {},
      el("th", { scope: "row" }, at ? link({ at, path, view: "value" }, label) : el("bdi", {}, label)),
      el("td", { class: "verb" }, verbOf(change)),
      el("td", {}, detail(change, page)),
    );
  });
  return el("table", { class: "entries changes" }, el("tbody", {}, rows));
}

function verbOf(change: Change): string {
  if (change.kind !== "text") return change.kind;
  return change.deleted ? (change.inserted ? "replace" : "delete") : "insert";
}

function detail(change: Change, { from, to }: Changes): Child {
  const origin = (at: string | undefined, path: Path): Origin => (at ? { at, path } : undefined);
  const [before, after] = [origin(from, change.path), origin(to, change.path)];
  switch (change.kind) {
    case "count":
      return [
        change.delta < 0 ? el("del", {}, `−${-change.delta}`) : el("ins", {}, `+${change.delta}`),
        faint(` ${change.before} → ${change.after}`),
      ];
    case "set":
      return [
        el("del", {}, preview(change.before, before)),
        faint(" → "),
        el("ins", {}, preview(change.after, after)),
      ];
    case "add":
      return el("ins", {}, preview(change.value, after));
    case "remove":
      return el("del", {}, preview(change.value, before));
    case "move":
      return `${change.from} → ${change.to}`;
    case "text":
      return el(
        "span",
        { class: "words splice", title: `At ${count(change.index)}` },
        faint(change.left),
        change.deleted && el("del", {}, change.deleted),
        change.inserted && el("ins", {}, change.inserted),
        faint(change.right),
      );
    case "paint": {
      const area = `${change.width} × ${change.height} at (${change.x}, ${change.y})`;
      return el(
        "span",
        { class: "painted", title: area },
        from && [picture(from, change.path, "Before"), faint("→")],
        picture(to, change.path, `After painting ${area}`, change),
      );
    }
  }
}
