import { ask } from "./client.js";
import { Detail } from "./detail.js";
import { byId, fill, printable, problem, prompt } from "./dom.js";
import { History } from "./history.js";
import { listenToKeys } from "./keys.js";
import { currentRoute, go } from "./route.js";

/** Asking reads one small file for each replica, and sees the commits of every process. */
const POLL_MS = 400;

const history = new History(() => {
  if (currentRoute().at === undefined && history.newest !== shown) isStale = true;
  catchUp();
});
const detail = new Detail(history);

/** The revision on show, and whether it may stand for another commit by now. */
let shown: string | undefined;
let isStale = true;
let hasStarted = false;
let knownRefs = "";

function render(reveals: boolean): void {
  const route = currentRoute();
  shown = route.at ?? history.newest ?? (history.isEmpty ? undefined : shown);
  isStale = false;
  detail.show(route, shown, reveals && route.at !== undefined);
}

/** Waits for a view that is loading, or a slow one would never show, and for a user who is typing. */
function catchUp(): void {
  const isTyping = document.activeElement?.matches("#view input");
  if (!isStale || detail.isBusy || isTyping) return;
  render(!hasStarted);
  hasStarted = true;
}

function report(state: "live" | "pinned" | "lost"): void {
  const status = byId("status");
  const text = { live: "Following new commits", pinned: "Staying on this commit", lost: "Not connected" };
  if (status.className !== state) fill(Object.assign(status, { className: state }), text[state]);
}

function isFixed(revision: string | undefined): boolean {
  return revision === undefined || /^[0-9a-f]{40}$/.test(revision);
}

async function poll(): Promise<void> {
  const refs = await ask("refs", {});
  // A click is lost if its target is redrawn between the press and the release.
  if (document.querySelector(":active")) return;
  const text = JSON.stringify(refs);
  if (text !== knownRefs && !history.isBusy) {
    knownRefs = text;
    document.title = `${printable(refs.store)} · mrdt`;
    fill(byId("store"), refs.store);
    const { at, against } = currentRoute();
    isStale ||= !isFixed(at) || !isFixed(against);
    await history.update(refs);
  }
  catchUp();
  const { at } = currentRoute();
  report(at !== undefined && isFixed(at) ? "pinned" : "live");
}

fill(
  byId("go"),
  prompt("Go to revision", (typed) => {
    go({ at: typed.trim() || undefined });
    byId("commits").focus();
  }),
);
listenToKeys(history);
addEventListener("hashchange", ({ oldURL }) => {
  const before = new URLSearchParams(new URL(oldURL).hash.slice(1)).get("at") ?? undefined;
  render(before !== currentRoute().at);
});
byId("commits").focus();

for (;;) {
  await poll().catch((error: unknown) => {
    [knownRefs, isStale] = ["", true];
    if (byId("status").className !== "lost") fill(byId("problems"), problem(error));
    report("lost");
  });
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  // A hidden page gets no frames, and so rests here.
  await new Promise(requestAnimationFrame);
}
