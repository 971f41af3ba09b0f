import { byId } from "./dom.js";
import type { History } from "./history.js";
import { currentRoute, go, VIEWS } from "./route.js";

type Keys = Readonly<Record<string, () => unknown>>;

/** The keys that the page's help lists. */
export function listenToKeys(history: History): void {
  const press = (selector: string) => (): void => document.querySelector<HTMLElement>(selector)?.click();
  const help = byId("help") as HTMLDialogElement;
  const anywhere: Keys = {
    j: () => history.step(1),
    k: () => history.step(-1),
    f: () => history.follow(),
    ...Object.fromEntries(VIEWS.map((view) => [view[0], () => go({ view })])),
    u: () => go({ path: currentRoute().path.slice(0, -1) }),
    n: press("#view [rel=next]"),
    p: press("#view [rel=prev]"),
    h: press("#filter button, #path-history"),
    g: () => byId("commits").focus(),
    "/": () => document.querySelector<HTMLInputElement>("#go input")?.select(),
    "?": () => help.showModal(),
  };
  const inLog: Keys = {
    ArrowDown: () => history.step(1),
    ArrowUp: () => history.step(-1),
    PageDown: () => history.step(20),
    PageUp: () => history.step(-20),
    Home: () => history.edge(0),
    End: () => history.edge(-1),
    Enter: () => byId("view").focus(),
  };
  byId("show-help").addEventListener("click", () => help.showModal());
  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || help.open) return;
    const keys: Keys =
      target instanceof HTMLInputElement
        ? { Escape: () => byId("commits").focus() }
        : { ...anywhere, ...(target === byId("commits") && inLog) };
    if (!Object.hasOwn(keys, key)) return;
    event.preventDefault();
    keys[key]?.();
  });
}
