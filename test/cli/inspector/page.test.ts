import { execFileSync } from "node:child_process";
import { counter, map, record, register, text } from "mrdt";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ROOT, range } from "../../support/index.js";
import { executablePath, launch } from "./browser.js";
import { inspected } from "./inspected.js";
import { Board, planGarden } from "./sample.js";

describe.skipIf(!executablePath)("the page, in Chromium", () => {
  let browser: Browser;
  let page: Page;
  beforeAll(async () => {
    browser = await launch();
    page = await browser.newPage();
  });
  afterAll(() => browser?.close());

  /** Opens an inspector. The test fails if the page throws, breaks its policy, or asks another server. */
  async function visit(type, prepare) {
    const site = await inspected(type, prepare);
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => /Policy|Trusted/.test(line.text()) && faults.push(line.text()));
    await page.goto(site.url);
    page.on("request", (request) => request.url().startsWith(site.url) || faults.push(request.url()));
    onTestFinished(async () => {
      await page.removeAllListeners();
      await page.goto("about:blank");
      expect(faults).toEqual([]);
    });
    return site;
  }

  const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 10 });
  const all = (selector, read) => page.$$eval(selector, read);
  const texts = (selector) => eventually(() => all(selector, (found) => found.map((e) => e.textContent)));
  const go = (route) => page.evaluate((hash) => location.assign(hash), `#${new URLSearchParams(route)}`);
  async function press(...keys) {
    for (const key of keys) await page.keyboard.press(key);
  }

  test("it shows lanes, values, changes, merges, blame and pictures", async () => {
    const { store, prepared } = await visit(Board, planGarden);
    const log = [...store.log()];
    await texts(".subject").toEqual(log.map(({ message }) => message));
    const xs = await all("#commits circle", (dots) => dots.map((dot) => dot.getAttribute("cx")));
    const lanes = new Set(log.slice(0, -1).map(({ replica }, row) => `${replica} ${xs[row]}`));
    expect([lanes.size, new Set(xs).size]).toEqual([3, 3]);
    expect(await page.locator(".line").count()).toBe(log.flatMap(({ parents }) => parents).length);
    await texts(`[id="${prepared.base}"] .tag`).toEqual(["draft"]);

    await page.click(`[id="${prepared.merge}"]`);
    await texts("#view td").toContain("Sow beans in April. Water daily.");
    const sun = await page.$eval("#view img", async (image) => {
      await image.decode();
      const context = new OffscreenCanvas(96, 64).getContext("2d");
      context.drawImage(image, 0, 0);
      return [...context.getImageData(74, 16, 1, 1).data];
    });
    expect(sun).toEqual([0xff, 0xc5, 0x31, 255]);

    await press("m");
    await texts("[aria-label=Base] a").toEqual([prepared.base.slice(0, 10)]);
    await texts("[aria-label='Side 1'] :is(del, ins)").toEqual(["May", "April", "+2"]);
    await texts("[aria-label='Side 2'] ins").toEqual([" Water daily.", "+3"]);
    await texts("[aria-label=Result] td").toContain("+5 0 → 5");

    await press("b");
    await texts("tr:has(a:text-is('notes')) .blamed").toEqual(["laptop 59%phone 41%"]);
    await page.click("#view a:text-is('notes')");
    await texts(".blame > .color-1").toEqual([" Water daily."]);
    await page.focus(".blame");
    await press("ArrowRight", "ArrowRight");
    await texts(".caption bdi").toEqual(["laptop", "Sow earlier"]);
    await press("Enter");
    await texts(".splice").toEqual(["Sow beans in MayApril."]);

    await go({ at: prepared.moved, view: "changes" });
    await texts(".verb").toEqual(["move"]);
    await go({ at: prepared.merge, view: "changes", against: "draft", path: '["votes"]' });
    await texts("#view ins").toEqual(["+5"]);
    await press("h");
    await texts(".edit .subject").toEqual(["Vote, and add a note", "Vote for beans"]);
  });

  test("markup, escapes and forged trailers are plain text, and change no metadata", async () => {
    const markup = "<script>window.ran=1</script><img src=x onerror='window.ran=1'>";
    const [hostile, visible] = [`${markup}\x1b[2J\u202e`, `${markup}\\u001b[2J\\u202e`];
    const trailers = "author other <> 0 +0000\n\nMrdt-Generation: 99\nMrdt-Heads:";
    const { store } = await visit(record({ map: map(register("")), text: text() }), async (store) => {
      const a = await store.replica("a");
      const b = await a.fork("b");
      await b.update((v) => ({ ...v, text: v.text.insert(0, hostile) }), { message: hostile });
      const message = `${hostile}\n\n${trailers}`;
      await a.update((v) => ({ ...v, map: v.map.set(hostile, hostile) }), { message });
      await a.pull(b);
    });
    const views = [
      [{ at: "a", view: "merge" }, "[aria-label='Side 2'] ins"],
      [{ at: "a", view: "blame", path: '["text"]' }, ".blame"],
      [{ at: "a", path: '["map"]' }, "#view th"],
      [{ at: "a", path: JSON.stringify(["map", hostile]) }, "#path [aria-current]"],
      [{ at: "a^", view: "changes" }, ".changes ins"],
    ];
    for (const [route, selector] of views) {
      await go(route);
      await texts(selector).toEqual([visible]);
      expect(await page.locator("body script, img[src=x]").count()).toBe(0);
      expect(await page.textContent("body")).not.toMatch(/[^\P{Cc}\n]|\p{Bidi_Control}/u);
    }
    await texts(".edit .subject").toEqual([visible, visible]);
    await texts("#commit h2").toEqual([visible]);
    await texts(".message").toEqual([trailers]);
    const [edit, root] = store.log("a^");
    await texts("#commit .commit-line > :not(time)").toEqual([
      "a",
      `edit ${edit.id.slice(0, 10)}`,
      `parent ${root.id.slice(0, 10)}`,
    ]);
    await go({ at: markup });
    await texts(".problem").toEqual([expect.stringContaining(markup)]);
    expect(await page.evaluate(() => window.ran)).toBeUndefined();
  });

  test("the keyboard alone pages through a long history and a big map", async () => {
    const key = (i) => `k${String(i).padStart(3, "0")}`;
    await visit(record({ items: map(counter()) }), async (store) => {
      const a = await store.replica("a");
      for (const i of range(130))
        await a.update((v) => ({ items: v.items.set(key(i), i) }), { message: key(i) });
    });
    const isOn = (i) => texts("#commit h2, [aria-selected=true] .subject").toEqual([key(i), key(i)]);
    const lists = (from, to) => texts("#view th").toEqual(range(to).slice(from).map(key));
    await isOn(129);
    await press("j", "ArrowDown", "PageDown", "k");
    await isOn(108);
    await press("End", "j");
    await isOn(29);
    expect(await page.locator("[role=option]").count()).toBe(31);
    await press("k");
    await isOn(30);
    await press("/");
    await page.keyboard.type("a~120\n");
    await isOn(9);
    await press("End", "f");
    await isOn(129);
    expect(await page.$eval("#commits", (list) => list.scrollTop)).toBe(0);

    await texts("#detail[aria-busy=false] #view th").toEqual(["items"]);
    await press("Enter", "Tab", "Enter");
    await lists(0, 50);
    await press("n");
    await lists(50, 100);
    await press("p");
    await lists(0, 50);
    await press("Tab");
    await page.keyboard.type("k12\n");
    await lists(120, 130);
    await press("Escape", "u");
    await texts("#view th").toEqual(["items"]);
    await page.goBack();
    await lists(120, 130);
    await press("?");
    expect(await page.isVisible("#help")).toBe(true);
  });

  test("a late answer does not take the selection back from where a key has moved it", async () => {
    await page.addInitScript(() =>
      addEventListener("hashchange", (event) => "isMuted" in window && event.stopImmediatePropagation()),
    );
    await visit(counter(), async (store) => {
      const a = await store.replica("a");
      for (const i of range(4)) await a.update((n) => n + 1, { message: `edit ${i}` });
    });
    await texts("#detail[aria-busy=false] #commit h2").toEqual(["edit 3"]);
    const held = new Promise((resolve) => page.route("**/api/commit?*", resolve, { times: 1 }));
    await press("j");
    const request = await held;
    // The page is not yet told of the second change of address.
    await page.evaluate(() => Reflect.set(window, "isMuted", true));
    await press("j");
    await request.continue();
    await page.waitForSelector("#detail[aria-busy=false]");
    expect(await page.textContent("[aria-selected=true] .subject")).toBe("edit 1");
  });

  test("it follows the commits of another process, unless a commit is chosen", async () => {
    const { store, dir, close } = await visit(counter());
    await texts("#commits").toEqual(["The store has no replica yet."]);
    const script = `import { openStore } from "mrdt";
      const store = await openStore({ dir: process.argv[1] });
      await (await store.replica("a")).update((n) => n + 7, { message: "From afar" });
      await store.close();`;
    execFileSync(process.execPath, ["--input-type=module", "-e", script, dir], { cwd: ROOT });
    await texts("#commit h2, .scalar").toEqual(["From afar", "7"]);

    await page.click(".edit[role=option]");
    await (await store.replica("a")).update((n) => n + 1, { message: "Later" });
    await texts(".subject").toEqual(["Later", "From afar", "Start"]);
    await texts("#status, .scalar").toEqual(["Staying on this commit", "7"]);
    await press("f");
    await texts("#commit h2, .scalar").toEqual(["Later", "8"]);
    await close();
    await texts("#status").toEqual(["Not connected"]);
  });
});
