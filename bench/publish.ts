import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Row } from "./benchmark.js";
import { chart } from "./chart.js";
import { hardware, tables } from "./report.js";
import { ROOT } from "./support/settings.js";

const PAGE = join(ROOT, "docs/performance.md");
const CHART = join(ROOT, "docs/performance.svg");

/** The page with new figures between each `<!-- NAME -->` and the next `<!-- end -->`, and its chart. */
export function render(rows: readonly Row[]): { page: string; picture: string } {
  const parts = tables(rows).set("hardware", `Measured on ${hardware()}.`);
  let page = readFileSync(PAGE, "utf8");
  for (const [name, part] of parts) {
    const place = new RegExp(`(?<=<!-- ${name} -->)[^]*?(?=<!-- end -->)`);
    if (!place.test(page)) throw new Error(`${PAGE} has no place for the table "${name}".`);
    page = page.replace(place, () => `\n\n${part}\n\n`);
  }
  return { page, picture: chart(rows.filter((row) => row.table === "time")) };
}

export function publish(rows: readonly Row[]): void {
  const { page, picture } = render(rows);
  writeFileSync(PAGE, page);
  writeFileSync(CHART, picture);
}
