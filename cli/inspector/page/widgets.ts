import type { Area, Commit, Path, Window } from "../protocol.js";
import { addressOf } from "./client.js";
import { type Child, count, el } from "./dom.js";
import { link } from "./route.js";

/** As many as the style sheet has. */
const COLORS = 8;
const colors = new Map<string, string>();

/** The class that gives a replica's colour. It stays the same while the page is open. */
export function colorOf(replica: string): string {
  if (!colors.has(replica)) colors.set(replica, `color-${colors.size % COLORS}`);
  return colors.get(replica) as string;
}

export function author(replica: string): HTMLElement {
  return el("bdi", { class: `author ${colorOf(replica)}` }, replica);
}

export function commitLink(id: string): HTMLElement {
  return link({ at: id }, el("code", {}, id.slice(0, 10)));
}

export function commitLine({ id, kind, replica, subject, time }: Commit): HTMLElement {
  return el(
    "span",
    { class: "commit-line" },
    commitLink(id),
    kind !== "root" && author(replica),
    el("bdi", {}, subject),
    el("time", {}, time),
  );
}

export function pager({ offset, limit, size }: Window, unit = ""): Child {
  if (offset === 0 && size <= limit) return undefined;
  const end = Math.min(offset + limit, size);
  const last = Math.floor((size - 1) / limit) * limit;
  return el(
    "nav",
    { class: "pager", "aria-label": "Pages" },
    step("First", offset > 0, 0),
    step("Previous", offset > 0, Math.max(0, offset - limit), "prev"),
    el("span", {}, `${unit} ${count(offset + 1)}–${count(end)} of ${count(size)}`.trim()),
    step("Next", end < size, end, "next"),
    step("Last", end < size, last),
  );
}

/** For what is read lazily, and so has no known size. */
export function openPager(offset: number, limit: number, hasMore: boolean): Child {
  if (offset === 0 && !hasMore) return undefined;
  return el(
    "nav",
    { class: "pager", "aria-label": "Pages" },
    step("Previous", offset > 0, Math.max(0, offset - limit), "prev"),
    el("span", {}, `From change ${count(offset + 1)}`),
    step("Next", hasMore, offset + limit, "next"),
  );
}

function step(label: string, isPossible: boolean, offset: number, rel = ""): HTMLElement {
  const element = isPossible ? link({ offset }, label) : el("a", { "aria-disabled": "true" }, label);
  return Object.assign(element, { rel });
}

/** A canvas as it is at a commit, with `area` outlined. */
export function picture(at: string, path: Path, label: string, area?: Area): HTMLElement {
  const image = el("img", { src: addressOf("picture", { at, path }), alt: label });
  const frame = el("span", { class: "picture" }, image);
  image.addEventListener("load", () => {
    const { naturalWidth: width, naturalHeight: height } = image;
    frame.style.setProperty("--ratio", String(width / height));
    frame.classList.toggle("sharp", width <= frame.clientWidth);
    if (!area) return;
    const outline = frame.appendChild(el("span", { class: "outline" }));
    const share = (length: number, whole: number): string => `${(100 * length) / whole}%`;
    Object.assign(outline.style, {
      left: share(area.x, width),
      top: share(area.y, height),
      width: share(area.width, width),
      height: share(area.height, height),
    });
  });
  return frame;
}
