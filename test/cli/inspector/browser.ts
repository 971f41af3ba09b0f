import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];

/** CHROMIUM_PATH, or else the first one on PATH. CHROMIUM=skip finds none, and CHROMIUM=require fails without. */
function findChromium() {
  const { CHROMIUM, CHROMIUM_PATH, PATH = "" } = process.env;
  if (CHROMIUM === "skip") return undefined;
  const places = PATH.split(delimiter).flatMap((dir) => NAMES.map((name) => join(dir, name)));
  const found = CHROMIUM_PATH || places.find(existsSync);
  if (!found && CHROMIUM === "require")
    throw new Error("Chromium is required. Install it, or set CHROMIUM_PATH.");
  return found;
}

export const executablePath = findChromium();

export async function launch() {
  const { chromium } = await import("playwright-core");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}
