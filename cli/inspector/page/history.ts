import type { Commit, Cursor, Filter, Log, Refs } from "../protocol.js";
import { ask, Loader } from "./client.js";
import { byId, type Child, el, fill, note, problem } from "./dom.js";
import { drawGraph } from "./graph.js";
import { go } from "./route.js";
import { author, colorOf } from "./widgets.js";

/** Up to this many replicas keep their lanes on every page. Beyond that, only those on the page have one. */
const FIXED_LANES = 10;

/** The left half of the page: one page of the log, with its graph. */
export class History {
  readonly #list = byId("commits");
  readonly #loader = new Loader(byId("history"));
  readonly #onLoad: () => void;
  #refs: Refs = { store: "", replicas: [], tags: [], problems: [] };
  /** The starts of the pages that led here. With none, this is the newest page, and it is live. */
  #trail: readonly Cursor[] = [];
  #filter: Filter & { readonly label?: string | undefined } = {};
  #log: Log = { commits: [], next: undefined };
  #selected: string | undefined;

  constructor(onLoad: () => void) {
    this.#onLoad = onLoad;
    this.#list.addEventListener("click", ({ target }) => {
      const id = (target as Element).closest("[role=option]")?.id;
      if (id) go({ at: id });
    });
  }

  get isBusy(): boolean {
    return this.#loader.isBusy;
  }

  /** The first commit of the newest page, while that is on show. */
  get newest(): string | undefined {
    return this.#trail.length === 0 ? this.#log.commits[0]?.id : undefined;
  }

  get isEmpty(): boolean {
    return this.#log.commits.length === 0;
  }

  async update(refs: Refs): Promise<void> {
    this.#refs = refs;
    for (const [name] of refs.replicas) colorOf(name);
    fill(byId("problems"), refs.problems.map(problem));
    if (this.#trail.length === 0) await this.#load([]);
    else this.#draw();
  }

  async filter(changes: Filter & { readonly label?: string | undefined }): Promise<void> {
    this.#filter = { ...this.#filter, ...changes };
    await this.#load([]);
    this.#list.scrollTop = 0;
  }

  /** Turns to the newest page, and selects whatever is newest from now on. */
  async follow(): Promise<void> {
    go({ at: undefined });
    await this.#load([]);
    this.#list.scrollTop = 0;
  }

  /** Marks a commit. With `reveals`, it scrolls there, or starts a page there if it is not on this one. */
  async select(id: string, reveals: boolean): Promise<void> {
    this.#selected = id;
    if (reveals && !this.#isFiltered && !this.#log.commits.some((commit) => commit.id === id))
      await this.#load([...this.#trail, { from: [id], skip: 0 }]);
    const row = this.#mark();
    if (reveals) row?.scrollIntoView({ block: "nearest" });
  }

  /** Moves the selection by some rows. From the first or last row, it goes on to the next page. */
  async step(by: number): Promise<void> {
    if (this.isBusy) return;
    const { commits } = this.#log;
    const index = commits.findIndex(({ id }) => id === this.#selected);
    if (by > 0 && index === commits.length - 1) return this.older();
    if (by < 0 && index === 0) return this.newer();
    this.#choose(commits[Math.max(0, Math.min(commits.length - 1, index + by))]);
  }

  edge(index: 0 | -1): void {
    this.#choose(this.#log.commits.at(index));
  }

  async older(): Promise<void> {
    const { next } = this.#log;
    if (next && !this.isBusy) await this.#load([...this.#trail, next], 0);
  }

  async newer(): Promise<void> {
    if (this.#trail.length > 0 && !this.isBusy) await this.#load(this.#trail.slice(0, -1), -1);
  }

  get #isFiltered(): boolean {
    return this.#filter.path !== undefined || this.#filter.replica !== undefined;
  }

  #choose(commit: Commit | undefined): void {
    if (!commit) return;
    // At once, so that a held key goes on from here while the commit is still loading.
    this.select(commit.id, true);
    go({ at: commit.id }, true);
  }

  #load(trail: readonly Cursor[], edge?: 0 | -1): Promise<void> {
    const { path, replica } = this.#filter;
    const cursor = trail.at(-1) ?? { from: this.#refs.replicas.map(([, id]) => id), skip: 0 };
    this.#drawFilters();
    return this.#loader.run(
      async (signal) => {
        this.#log = await (this.#isFiltered
          ? ask("search", { ...cursor, path, replica }, signal)
          : ask("log", cursor, signal));
        this.#trail = trail;
        this.#draw();
        if (edge === undefined) this.#onLoad();
        else this.edge(edge);
      },
      (error) => fill(this.#list, problem(error)),
    );
  }

  #draw(): void {
    const { commits, next } = this.#log;
    const all = this.#refs.replicas.map(([name]) => name);
    const present = commits.filter(({ kind }) => kind !== "root").map(({ replica }) => replica);
    const lanes = [...new Set([...(all.length <= FIXED_LANES ? all : []), ...present])].sort();
    const continued = this.#trail.at(-1)?.from ?? [];
    const { drawing, width } = drawGraph({ commits, lanes, continued, hasLines: !this.#isFiltered });
    this.#list.style.setProperty("--graph", `${width}px`);
    const nothing = this.#isFiltered ? "No commit matches." : "The store has no replica yet.";
    fill(this.#list, this.isEmpty ? note(nothing) : [drawing, commits.map((commit) => this.#row(commit))]);
    this.#mark();
    this.#drawFilters(lanes);
    const isOlder = this.#trail.length > 0;
    fill(
      byId("pages"),
      button("Follow newest", () => this.follow()),
      button("Newer", isOlder && (() => this.newer())),
      button("Older", next !== undefined && (() => this.older())),
    );
  }

  #drawFilters(lanes?: readonly string[]): void {
    const { replica, label } = this.#filter;
    const chip = (
      content: Child,
      isOn: boolean,
      title: string,
      changes: Parameters<History["filter"]>[0],
    ): HTMLElement =>
      Object.assign(
        button(content, () => this.filter(changes)),
        { ariaPressed: String(isOn), title },
      );
    const only = (name: string): HTMLElement =>
      chip(author(name), name === replica, "Only this replica's commits", {
        replica: name === replica ? undefined : name,
      });
    if (lanes) fill(byId("lanes"), [...new Set([...lanes, ...(replica ? [replica] : [])])].map(only));
    const clear = { path: undefined, label: undefined };
    fill(
      byId("filter"),
      label !== undefined && chip(`Changes to ${label} ×`, true, "Show all commits", clear),
    );
  }

  #row({ id, kind, replica, subject, time }: Commit): HTMLElement {
    const names = (refs: Refs["tags"]): string[] => refs.filter((ref) => ref[1] === id).map(([name]) => name);
    return el(
      "div",
      { id, role: "option", class: kind, "aria-selected": "false", title: time },
      names(this.#refs.replicas).map((name) => el("bdi", { class: `ref ${colorOf(name)}` }, name)),
      names(this.#refs.tags).map((name) => el("bdi", { class: "ref tag" }, name)),
      el("bdi", { class: "subject" }, subject),
      kind !== "root" && author(replica),
      el("code", {}, id.slice(0, 7)),
    );
  }

  #mark(): Element | undefined {
    const rows = [...this.#list.querySelectorAll("[role=option]")];
    for (const row of rows) row.ariaSelected = String(row.id === this.#selected);
    for (const line of this.#list.querySelectorAll<SVGElement>(".line"))
      line.classList.toggle("picked", this.#selected !== undefined && line.dataset.child === this.#selected);
    const row = rows.find(({ id }) => id === this.#selected);
    this.#list.setAttribute("aria-activedescendant", row?.id ?? "");
    return row;
  }
}

function button(content: Child, act: false | (() => unknown)): HTMLButtonElement {
  const element = el("button", { type: "button", "aria-disabled": act ? undefined : "true" }, content);
  if (act) element.addEventListener("click", act);
  return element;
}
