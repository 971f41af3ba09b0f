import type { Disk, File } from "../fs/disk.js";

/** A file up to this size is read whole. */
const SMALL_BYTES = 32 * 1024;
const PROBE_BYTES = 1024;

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
