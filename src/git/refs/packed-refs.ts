import { join } from "node:path";
import { damaged, quote } from "../../errors.js";
import type { Disk, File } from "../fs/disk.js";
import { isObjectId, type ObjectId } from "../object.js";

/** A file up to this size is read whole. */
const SMALL_BYTES = 32 * 1024;
const PROBE_BYTES = 1024;

/** The refs under one folder, such as `refs/heads/`, that Git has moved into the file `packed-refs`. */
export class PackedRefs {
  readonly path: string;
  readonly #disk: Disk;
  readonly #folder: string;
  #parsed: { readonly content: Buffer; readonly refs: Map<string, ObjectId> } | undefined;

  constructor(disk: Disk, gitDir: string, folder: string) {
    this.path = join(gitDir, "packed-refs");
    this.#disk = disk;
    this.#folder = folder;
  }

  /** Among them are all whose names start with `prefix`. */
  read(prefix = ""): Map<string, ObjectId> {
    const content = packedLines(this.#disk, this.path, this.#folder + prefix);
    if (this.#parsed?.content.equals(content)) return this.#parsed.refs;
    const refs = new Map<string, ObjectId>();
    for (const [ref, id] of parsePackedRefs(content.toString(), this.path))
      if (ref.startsWith(this.#folder)) refs.set(ref.slice(this.#folder.length), id);
    this.#parsed = { content, refs };
    return refs;
  }

  /** The caller holds the file's lock. */
  async remove(name: string): Promise<void> {
    if (!this.read(name).has(name)) return;
    // Other tools' refs need not be UTF-8, and Latin-1 leaves all bytes as they are.
    const ending = Buffer.from(` ${this.#folder}${name}\n`).toString("latin1");
    // Each entry is a line, and for an annotated tag a second one that starts with "^".
    const entries = (this.#disk.read(this.path)?.toString("latin1") ?? "").split(/(?<=\n)(?!\^)/);
    const others = entries.filter((entry) => !entry.startsWith(ending, 40));
    await this.#disk.replace(this.path, Buffer.from(others.join(""), "latin1"));
  }
}

/** Full names, with their ids. */
export function parsePackedRefs(text: string, path: string): [string, ObjectId][] {
  const lines = text.split("\n");
  if (lines.pop() !== "") throw damaged(`${quote(path)} is cut short`);
  return lines
    .filter((line) => !line.startsWith("#") && !line.startsWith("^"))
    .map((line) => {
      const [id, ref] = line.split(" ");
      if (!isObjectId(id) || !ref?.startsWith("refs/")) throw damaged(`${quote(path)} has a malformed line`);
      return [ref, id];
    });
}

/**
 * Whole lines of a `packed-refs` file, among them all whose ref starts with `prefix`. Git keeps the file sorted,
 * so a branch is found without reading the lines of any number of keys.
 */
export function packedLines(disk: Disk, path: string, prefix: string): Buffer {
  const file = (disk.info(path)?.size ?? 0) > SMALL_BYTES ? disk.open(path) : undefined;
  if (!file) return disk.read(path) ?? Buffer.alloc(0);
  try {
    const { size } = file.info();
    const isSorted = /^# pack-refs with:.* sorted /.test(file.read(0, PROBE_BYTES).toString("latin1"));
    if (!isSorted || file.read(size - 1, 1).toString() !== "\n") return file.read(0, size);
    // As Latin-1, strings compare as Git compares bytes.
    const wanted = Buffer.from(prefix).toString("latin1");
    const [start] = bisect(file, size, (ref) => ref < wanted);
    const [, end] = bisect(file, size, (ref) => ref < wanted || ref.startsWith(wanted));
    return file.read(start, end - start);
  } finally {
    file.close();
  }
}

/** Two starts of lines, close together, between which `isEarly` turns false. */
function bisect(file: File, size: number, isEarly: (ref: string) => boolean): [number, number] {
  let [low, high] = [0, size];
  while (high - low > 2 * PROBE_BYTES) {
    const middle = Math.floor((low + high) / 2);
    const line = /\n[0-9a-f]{40} ([^\n]+)\n/.exec(file.read(middle, PROBE_BYTES).toString("latin1"));
    if (!line) break;
    if (isEarly(line[1] as string)) low = middle + line.index + 1;
    else high = middle + line.index + 1;
  }
  return [low, high];
}
