import { openStore } from "mrdt";
import { onTestFinished } from "vitest";
import { startInspector } from "../../../cli/inspector/server.js";
import { open, tempPath } from "../../support/index.js";

/** A store that `prepare` has filled, and an inspector that has it open as `shown`, without its type. */
export async function inspected(type, prepare = async () => {}) {
  const dir = tempPath();
  const first = await openStore({ type, dir, durable: false });
  const prepared = await prepare(first);
  await first.close();
  const [store, shown] = [await open(type, { dir }), await open(undefined, { dir })];
  const { url, close } = await startInspector(shown, { dir, port: 0 });
  onTestFinished(close);
  async function ask(name, question) {
    const response = await fetch(`${url}api/${name}?${new URLSearchParams({ q: JSON.stringify(question) })}`);
    if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
    return response.json();
  }
  return { store, shown, dir, url, close, prepared, ask };
}
