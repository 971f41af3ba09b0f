import type { Path } from "../protocol.js";
import { type Child, el } from "./dom.js";

export const VIEWS = ["value", "changes", "merge", "blame"] as const;
export type View = (typeof VIEWS)[number];

/** What is on show. It is kept in the address, so links, reloads and the back button all work. */
export interface Route {
  /** A revision. Without one, the page follows the newest commit. */
  readonly at: string | undefined;
  readonly view: View;
  readonly path: Path;
  readonly offset: number;
  /** The key at which a map's page starts, instead of `offset`. */
  readonly seek: string | undefined;
  /** The revision that changes are against, instead of the first parent. */
  readonly against: string | undefined;
}

export function currentRoute(): Route {
  const fields = new URLSearchParams(location.hash.slice(1));
  return {
    at: fields.get("at") ?? undefined,
    view: VIEWS.find((view) => view === fields.get("view")) ?? "value",
    path: pathFrom(fields.get("path")),
    offset: Number(fields.get("offset") ?? 0),
    seek: fields.get("seek") ?? undefined,
    against: fields.get("against") ?? undefined,
  };
}

/** What is not JSON is taken as one key, so that the page says that nothing is there. */
function pathFrom(text: string | null): Path {
  try {
    return [JSON.parse(text ?? "[]")].flat() as Path;
  } catch {
    return [text as string];
  }
}

/** Another path or view starts at its first page. Another commit stays on the same one. */
export function hrefOf(changes: Partial<Route>): string {
  const restarts = "path" in changes || "view" in changes || "offset" in changes || "against" in changes;
  const route = { ...currentRoute(), ...(restarts && { offset: 0, seek: undefined }), ...changes };
  const fields = {
    ...route,
    path: route.path.length > 0 ? JSON.stringify(route.path) : undefined,
    offset: route.offset || undefined,
  };
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return `#${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`;
}

export function link(changes: Partial<Route>, ...children: Child[]): HTMLAnchorElement {
  return el("a", { href: hrefOf(changes) }, children);
}

/** With `isStep`, the back button passes over it. */
export function go(changes: Partial<Route>, isStep = false): void {
  if (isStep) location.replace(hrefOf(changes));
  else location.assign(hrefOf(changes));
}
