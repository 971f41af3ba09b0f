import type { Answer, Commit, Path } from "../protocol.js";
import { blameView } from "./blame-view.js";
import { changesView, mergeView } from "./changes-view.js";
import { ask, Loader } from "./client.js";
import { byId, type Child, el, fill, note, problem } from "./dom.js";
import type { History } from "./history.js";
import { currentRoute, link, type Route, VIEWS } from "./route.js";
import { valueView } from "./value-view.js";
import { author, commitLink } from "./widgets.js";

const TITLES = { value: "Value", changes: "Changes", merge: "Merge", blame: "Blame" };
const BLAMING =
  "Reading the history back to the oldest edit that shows. The rest of the page works meanwhile.";
/** After this long, the last view would be taken for the new one. */
const SLOW_MS = 1500;

/** The right half of the page: one commit, in one of the views. */
export class Detail {
  readonly #loader = new Loader(byId("detail"));
  readonly #history: History;
  /** Where the scroll position belongs: another commit at the same place keeps it. */
  #place = "";

  constructor(history: History) {
    this.#history = history;
  }

  get isBusy(): boolean {
    return this.#loader.isBusy;
  }

  /** With `reveals`, the log turns to the commit. */
  show(route: Route, revision: string | undefined, reveals: boolean): Promise<void> {
    const body = byId("view");
    const clear = (content: Child): void => {
      for (const id of ["commit", "tabs", "path"]) fill(byId(id));
      fill(body, content);
    };
    const load = async (signal: AbortSignal): Promise<void> => {
      if (revision === undefined) return clear(note("Commits show here as they are made."));
      const commit = await ask("commit", { at: revision }, signal);
      // A key has moved on meanwhile, and the event that will abandon this load has not come yet.
      if (currentRoute().at !== route.at) return;
      this.#history.select(commit.id, reveals);
      fill(byId("commit"), heading(commit));
      fill(byId("tabs"), tabs(route, commit));
      fill(byId("path"), route.view !== "merge" && this.#crumbs(route.path));
      const slow = setTimeout(() => fill(body, note(route.view === "blame" ? BLAMING : "Loading…")), SLOW_MS);
      const content = await view(route, commit, signal).catch(problem);
      clearTimeout(slow);
      signal.throwIfAborted();
      const place = JSON.stringify({ ...route, at: undefined });
      fill(body, content);
      if (place !== this.#place) body.scrollTop = 0;
      this.#place = place;
    };
    return this.#loader.run(load, (error) => clear(problem(error)));
  }

  #crumbs(path: Path): Child {
    const labels = path.map((key) => (typeof key === "string" && key !== "" ? key : JSON.stringify(key)));
    const steps = ["root", ...labels].map((label, length) => link({ path: path.slice(0, length) }, label));
    steps.at(-1)?.setAttribute("aria-current", "location");
    const filter = el("button", { type: "button", id: "path-history" }, "History of this path");
    filter.addEventListener("click", () => this.#history.filter({ path, label: labels.join(" › ") }));
    return [steps, path.length > 0 && filter];
  }
}

function view(route: Route, commit: Commit, signal: AbortSignal): Promise<Child> {
  const place = { at: commit.id, path: route.path, offset: route.offset };
  switch (route.view) {
    case "value":
      return valueView(place, route.seek, signal);
    case "changes":
      return changesView(commit, place, route.against, signal);
    case "merge":
      return mergeView(commit, place, signal);
    case "blame":
      return blameView(place, route.seek, signal);
  }
}

function heading({ id, kind, replica, time, subject, body, parents }: Answer<"commit">): Child {
  const from = parents.map((parent) => [" ", commitLink(parent)]);
  return [
    el("h2", {}, subject),
    el(
      "p",
      { class: "commit-line" },
      kind !== "root" && [author(replica), el("time", {}, time)],
      el("span", { title: id }, `${kind} `, commitLink(id)),
      parents.length > 0 && el("span", {}, parents.length > 1 ? "parents" : "parent", from),
    ),
    body && el("pre", { class: "message" }, body),
  ];
}

function tabs(route: Route, commit: Commit): Child {
  return VIEWS.map((name) => {
    const tab = link({ view: name }, TITLES[name]);
    if (name === route.view) tab.ariaCurrent = "page";
    if (name === "merge" && commit.kind !== "merge") tab.className = "faint";
    return tab;
  });
}
