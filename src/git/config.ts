import { join } from "node:path";
import { MrdtError, quote } from "../errors.js";
import type { Disk } from "./fs/disk.js";
import { LockFile } from "./fs/lock-file.js";

/** Git gives up at once on a config that is locked. A moment's wait lets commands that start together take turns. */
const PATIENCE_MS = 2000;

const HEADER = String.raw`\[([\w.-]+)(?:[ \t]+"((?:[^"\\\n]|\\.)*)")?\]`;
const ENTRY = String.raw`([A-Za-z][\w-]*)[ \t]*(?:=((?:"(?:[^"\\\n]|\\\r?[^])*"|\\\r?[^]|[^"\\\n#;])*))?`;
const TOKEN = new RegExp(`[#;].*|${HEADER}|${ENTRY}`, "g");
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", b: "\b", "\n": "", "\r\n": "" };

/** A repository's own `config` file. Files that it includes, and the user's, are not read. */
export class Config {
  /** The last value of each key, such as `core.bare` or `remote.Origin.url`. Only the middle part has capitals. */
  readonly settings = new Map<string, string>();
  readonly #sections: { readonly name: string; readonly start: number }[] = [];

  constructor(readonly text: string) {
    for (const { 1: section, 2: subsection, 3: key, 4: value, index } of text.matchAll(TOKEN)) {
      if (section) {
        const suffix = subsection === undefined ? "" : `.${unquote(subsection)}`;
        this.#sections.push({ name: section.toLowerCase() + suffix, start: index });
      } else if (key) {
        const name = `${this.#sections.at(-1)?.name}.${key.toLowerCase()}`;
        this.settings.set(name, value === undefined ? "true" : unquote(value.trim()));
      }
    }
  }

  static read(disk: Disk, gitDir: string): Config {
    return new Config(disk.read(join(gitDir, "config"))?.toString() ?? "");
  }

  /** None if it is not set. */
  flag(key: string): boolean | undefined {
    const value = this.settings.get(key);
    return value === undefined ? undefined : !/^(false|no|off|0|)$/i.test(value);
  }

  /** The text with one more section, whose `header` is such as `remote "origin"`. */
  withSection(header: string, entries: Readonly<Record<string, string>>): string {
    const lines = Object.entries(entries).map(([key, value]) => `\t${key} = ${quoteValue(value)}\n`);
    return `${this.text.replace(/[^\n]$/, "$&\n")}[${header}]\n${lines.join("")}`;
  }

  /** The text without the sections of a name such as `remote.origin`. */
  withoutSection(name: string): string {
    const sections = this.#sections;
    const kept = sections.map((section, i) =>
      section.name === name ? "" : this.text.slice(section.start, sections[i + 1]?.start),
    );
    return this.text.slice(0, sections[0]?.start) + kept.join("");
  }
}

/** Replaces the config with the text that `edit` makes of it, durably and under Git's lock. */
export async function editConfig(
  disk: Disk,
  gitDir: string,
  edit: (config: Config) => string,
  patience = PATIENCE_MS,
): Promise<void> {
  const path = join(gitDir, "config");
  const lock = await LockFile.take(disk, gitDir, path, { patience });
  try {
    const bytes = disk.read(path) ?? Buffer.alloc(0);
    // Git takes any bytes, and Latin-1 brings them back as they were.
    const encoding = Buffer.from(bytes.toString()).equals(bytes) ? "utf8" : "latin1";
    const before = bytes.toString(encoding);
    const after = edit(new Config(before));
    if (after === before) return;
    // It may hold a password, and be closed to others for that.
    disk.setMode(lock.path, disk.info(path)?.mode);
    await lock.write(
      after.startsWith(before)
        ? Buffer.concat([bytes, Buffer.from(after.slice(before.length))])
        : Buffer.from(after, encoding),
    );
    if (!lock.isHeld()) throw new MrdtError("LOCKED", `Another program took ${quote(lock.path)}. Try again.`);
    lock.commit();
  } finally {
    lock.release();
  }
  await disk.flushDirectory(gitDir);
}

function unquote(text: string): string {
  return text.replace(/"|\\(\r\n|.)/gs, (_, char?: string) => (char ? (ESCAPES[char] ?? char) : ""));
}

function quoteValue(value: string): string {
  const escaped = value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n");
  return /^\s|\s$|[#;]/.test(value) ? `"${escaped}"` : escaped;
}
