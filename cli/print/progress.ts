import type { Progress } from "mrdt";
import type { Screen } from "./terminal.js";

/** A transfer that is over sooner shows no bar. */
const DELAY_MS = 300;
const REDRAW_MS = 80;
const WIDTH = 24;

/** One line on a terminal that is redrawn as a transfer goes on. Anywhere else it shows nothing. */
export function progressBar(screen: Screen): {
  update(progress: Progress): void;
  clear(): void;
} {
  let due = performance.now() + DELAY_MS;
  let isShown = false;
  return {
    update({ phase, done, total }) {
      if (!screen.isTTY || performance.now() < due) return;
      due = performance.now() + REDRAW_MS;
      const amount = (count: number): string =>
        phase === "sending" || phase === "receiving" ? `${(count / 2 ** 20).toFixed(1)} MiB` : String(count);
      const bar = total
        ? `[${"#".repeat(Math.min(WIDTH, Math.floor((done / total) * WIDTH))).padEnd(WIDTH)}] `
        : "";
      screen.write(`\r\x1b[K${phase.padEnd(9)} ${bar}${amount(done)}${total ? ` of ${amount(total)}` : ""}`);
      isShown = true;
    },
    clear() {
      if (isShown) screen.write("\r\x1b[K");
      isShown = false;
    },
  };
}
