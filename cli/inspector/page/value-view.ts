import type { Collection, Entry, Path, Position, Shown } from "../protocol.js";
import { ask } from "./client.js";
import { type Child, count, el, note, prompt } from "./dom.js";
import { go, link } from "./route.js";
import { pager, picture } from "./widgets.js";

/** Where a value is, if a commit holds it. Without that, a canvas is only named. */
export type Origin = { readonly at: string; readonly path: Path } | undefined;

export async function valueView(
  place: Position,
  seek: string | undefined,
  signal: AbortSignal,
): Promise<Child> {
  const { type, value } = await ask("value", { ...place, seek }, signal);
  return wholeValue(value, place, type);
}

/** `extra` adds a cell to each row of a collection. */
export function wholeValue(
  value: Shown,
  place: Position,
  type: string | undefined,
  extra?: (entry: Entry) => HTMLElement,
): Child {
  const heading = (text: string, ...tools: Child[]): HTMLElement =>
    el("div", { class: "toolbar" }, note(text), tools);
  switch (value.form) {
    case "scalar":
      return [heading(type ?? "plain data"), el("p", { class: "scalar large" }, value.text)];
    case "text":
      return [
        heading(`${type ?? "string"}, ${amount(value.size, "character")}`, pager(value)),
        el("pre", { class: "text" }, value.text),
      ];
    case "canvas":
      return [
        heading(`canvas, ${value.width} × ${value.height}`),
        el("div", { class: "large" }, picture(place.at, place.path, "The canvas")),
      ];
    case "collection": {
      const isLong = value.isSorted && value.size > value.limit;
      const search = isLong && prompt("Go to key", (seek) => go({ offset: 0, seek }));
      const rows = value.entries.map((entry) => row(entry, place, extra?.(entry)));
      return [
        heading(`${type ?? value.kind}, ${amount(value.size, "entry", "entries")}`, search, pager(value)),
        el("table", { class: "entries" }, el("tbody", {}, rows)),
      ];
    }
  }
}

export function amount(n: number, one: string, many = `${one}s`): string {
  return `${count(n)} ${n === 1 ? one : many}`;
}

function row(entry: Entry, place: Position, extra: Child): HTMLElement {
  const path = [...place.path, entry.key];
  const head = el("th", { scope: "row" }, link({ path }, entry.label));
  head.style.setProperty("--depth", String(Math.min(entry.depth ?? 0, 12)));
  return el("tr", {}, head, el("td", {}, preview(entry.value, { at: place.at, path })), extra);
}

/** A value in brief, as a part of something else. */
export function preview(value: Shown, origin: Origin): Child {
  switch (value.form) {
    case "scalar":
      return el("span", { class: "scalar" }, value.text);
    case "text":
      return [
        el(value.isString ? "q" : "bdi", { class: "words" }, value.text),
        value.size > value.text.length && faint(`… ${amount(value.size, "character")}`),
        value.size === 0 && !value.isString && faint("empty"),
      ];
    case "canvas": {
      const label = `canvas, ${value.width} × ${value.height}`;
      return origin ? picture(origin.at, origin.path, label) : faint(label);
    }
    case "collection":
      return brief(value, origin);
  }
}

function brief({ kind, entries, size }: Collection, origin: Origin): Child {
  const isSequence = ["array", "list", "set", "queue"].includes(kind);
  const isDeep = entries.some(({ value }) => value.form === "collection" && value.size > 0);
  const items: Child[] = entries.map(({ key, label, value }) => [
    !isSequence && [el("bdi", { class: "key" }, label), faint(": ")],
    preview(value, origin && { at: origin.at, path: [...origin.path, key] }),
  ]);
  if (size > entries.length) items.push(faint(`… ${count(size - entries.length)} more`));
  if (isDeep)
    return el(
      "span",
      { class: "lines" },
      items.map((item) => el("span", {}, item)),
    );
  const [open, close] = isSequence ? ["[", "]"] : ["{", "}"];
  return [faint(open), items.map((item, i) => [i > 0 && faint(", "), item]), faint(close)];
}

export function faint(text: string): HTMLElement {
  return el("span", { class: "faint" }, text);
}
