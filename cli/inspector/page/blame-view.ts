import type { Path, Position, TextBlame, ValueBlame } from "../protocol.js";
import { ask } from "./client.js";
import { type Child, el, fill, note, problem } from "./dom.js";
import { go, link } from "./route.js";
import { amount, faint, preview, wholeValue } from "./value-view.js";
import { author, colorOf, commitLine, commitLink, pager } from "./widgets.js";

/** The collections whose entries have a history of their own. */
const BY_ENTRY = ["object", "array", "map", "list", "tree", "graph", "entities"];

export async function blameView(
  place: Position,
  seek: string | undefined,
  signal: AbortSignal,
): Promise<Child> {
  const { type, value } = await ask("value", { ...place, seek }, signal);
  if (value.form === "collection" && value.size > 0 && BY_ENTRY.includes(value.kind)) {
    // Each entry can take a walk through the history, so they fill in one by one.
    let turn = Promise.resolve();
    return wholeValue(value, place, type, ({ key }) => {
      const cell = el("td", { class: "blamed" }, faint("…"));
      turn = turn.then(() => blameEntry(cell, place.at, [...place.path, key], signal));
      return cell;
    });
  }
  const blame = await ask("blame", place, signal);
  return blame.form === "text"
    ? textBlame(blame)
    : [el("p", { class: "large" }, preview(value, place)), edits(blame)];
}

async function blameEntry(cell: HTMLElement, at: string, path: Path, signal: AbortSignal): Promise<void> {
  try {
    const blame = await ask("blame", { at, path, offset: 0 }, signal);
    if (blame.form === "text") return fill(cell, shares(blame));
    const [latest] = blame.commits;
    if (!latest) return fill(cell, faint("never edited"));
    const earlier = blame.size > 1 && link({ path }, `and ${amount(blame.size - 1, "earlier edit")}`);
    fill(
      cell,
      el(
        "span",
        { class: "commit-line", title: latest.subject },
        commitLink(latest.id),
        author(latest.replica),
        earlier,
      ),
    );
  } catch (error) {
    fill(cell, problem(error));
  }
}

function edits(blame: ValueBlame): Child {
  const said = blame.size > 0 ? `It comes from ${amount(blame.size, "edit")}.` : "No edit has changed it.";
  return [
    el("div", { class: "toolbar" }, note(said), pager(blame)),
    el(
      "ol",
      { class: "edits" },
      blame.commits.map((commit) => el("li", {}, commitLine(commit))),
    ),
  ];
}

function shares({ shares, size }: TextBlame): HTMLElement {
  const items = shares.map(([replica, length]) =>
    el(
      "span",
      { title: amount(length, "character") },
      author(replica),
      faint(` ${Math.round((100 * length) / size)}%`),
    ),
  );
  return el("span", { class: "commit-line shares" }, size === 0 ? faint("empty") : items);
}

/** The text in its authors' colours. The pointer or the arrow keys pick a stretch, and its commit shows. */
function textBlame(blame: TextBlame): Child {
  const { stretches } = blame;
  const spans = stretches.map(({ text, commit }) => el("span", { class: colorOf(commit.replica) }, text));
  const text = el("pre", { class: "text blame", tabindex: 0, "aria-label": "The text by author" }, spans);
  const hint = faint("Point at the text, or focus it and press ← or →. A click or Enter opens the commit.");
  const caption = el("div", { class: "caption", "aria-live": "polite" }, hint);
  let picked = -1;
  const pick = (index: number): boolean => {
    const stretch = stretches[index];
    if (!stretch) return false;
    spans[picked]?.classList.remove("picked");
    picked = index;
    spans[picked]?.classList.add("picked");
    fill(caption, commitLine(stretch.commit));
    return true;
  };
  const pickUnder = ({ target }: Event): boolean =>
    pick(spans.indexOf((target as Element).closest(".blame > span") as HTMLElement));
  const open = (): void => go({ at: stretches[picked]?.commit.id, view: "changes", path: [] });
  text.addEventListener("mousemove", pickUnder);
  text.addEventListener("click", (event) => getSelection()?.isCollapsed && pickUnder(event) && open());
  text.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && picked >= 0) return open();
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step || event.altKey) return;
    event.preventDefault();
    if (pick(picked + step)) spans[picked]?.scrollIntoView({ block: "nearest" });
  });
  return [el("div", { class: "toolbar" }, shares(blame), pager(blame)), text, caption];
}
