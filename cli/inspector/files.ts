import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, extname, join } from "node:path";
import type { Reply } from "./api.js";

const TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
};

export function packageFile(path: string): string {
  return join(dirname(createRequire(import.meta.url).resolve("mrdt/package.json")), path);
}

/** The page's files by their addresses. They are read at the start, so no request ever names a file. */
export function pageFiles(): Map<string, Reply> {
  const files = new Map<string, Reply>();
  for (const dir of ["cli/inspector/assets", "dist/cli/inspector/page"].map(packageFile)) {
    for (const name of readdirSync(dir)) {
      const type = TYPES[extname(name)];
      const address = name === "index.html" ? "/" : `/${name}`;
      if (type) files.set(address, { status: 200, type, body: readFileSync(join(dir, name)) });
    }
  }
  return files;
}
