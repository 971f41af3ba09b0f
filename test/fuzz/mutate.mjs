import { Link } from "../../dist/src/type/encoding/chunk.js";

const range = (length) => Array.from({ length }, (_, i) => i);

const TOKENS = [
  "null",
  "[]",
  "{}",
  "-1",
  "1e999",
  '""',
  '{"$chunk":"000"}',
  '{"$bigint":"x"}',
  "9007199254740993",
  "[[]]",
];

/** Changes bytes, or in JSON swaps a whole value, which gets past the syntax. */
export function mutate(sound, random) {
  let data = Buffer.from(sound);
  for (const _ of range(1 + random(2))) {
    const [at, length] = [random(data.length + 1), 1 + random(8)];
    const splice = (from, to, added) =>
      Buffer.concat([data.subarray(0, from), Buffer.from(added), data.subarray(to)]);
    const values = [...data.toString("latin1").matchAll(/\{"\$chunk":"\d+"\}|"[^"]*"(?!:)|\d+|\[[^[\]]*\]/g)];
    const value = values[random(values.length)];
    data = [
      () => splice(at, at + 1, [data[at] ^ (1 << random(8))]),
      () =>
        splice(
          at,
          at + length,
          range(length).map(() => [0, 127, 128, 255][random(4)]),
        ),
      () => splice(at, random(2) ? at + length : data.length, []),
      () => splice(at, at, data.subarray(random(data.length)).subarray(0, 40)),
      ...range(3).map(
        () => () =>
          value ? splice(value.index, value.index + value[0].length, TOKENS[random(TOKENS.length)]) : data,
      ),
    ][random(7)]();
  }
  return data;
}

const STAMPS = [
  "00000000000-00000000",
  "2gosa7pa2gv-zzzzzzzz",
  "zzzzzzzzzzz-zzzzzzzz",
  "0hzzzzzzzzz-Xk3_9aQz",
];
const JUNK = [
  ...[
    null,
    true,
    0,
    -1,
    0.5,
    3,
    2 ** 24,
    2 ** 53 - 1,
    2 ** 53,
    1e300,
    -1.7e308,
    "",
    "x",
    "\ud83d",
    "array",
    "object",
  ],
  ...[[], {}, [[]], [null], { $bigint: "01" }, { $number: "NaN" }, { $date: "" }, { $x: 1 }, { a: 1 }],
  ...STAMPS,
];

const isBranch = (state) => typeof state === "object" && state !== null;

/** Every part of a state, within its chunks too. */
export function partsOf(state, parts = []) {
  parts.push(state);
  if (state instanceof Link) for (const row of state.load().rows) partsOf(row, parts);
  else if (isBranch(state)) for (const part of Object.values(state)) partsOf(part, parts);
  return parts;
}

/**
 * Well formed JSON with one thing wrong, or merely different. The chunks above it are hashed again, and mostly their
 * sizes and last keys are made true again, so that it gets to the deep checks. `donors` are parts to put in.
 */
export function mutateState(state, donors, r) {
  const pick = (items) => items[r(items.length)];
  const alike = (old) =>
    range(20)
      .map(() => pick(donors))
      .find((part) => part?.constructor === old?.constructor);
  const change = (old) => {
    if (old instanceof Link && r(12)) {
      const rows = change(old.load().rows);
      return Link.to(Array.isArray(rows) ? rows : [rows]);
    }
    const keys = isBranch(old) && !(old instanceof Link) ? Object.keys(old) : [];
    if (keys.length > 0 && r(5)) {
      const deeper = keys.filter((key) => isBranch(old[key]));
      const key = pick(deeper.length > 0 && r(2) ? deeper : keys);
      const copy = Object.assign(Array.isArray(old) ? [...old] : { ...old }, { [key]: change(old[key]) });
      return old[key] instanceof Link && copy[key] instanceof Link && r(5) ? mended(copy, old[key]) : copy;
    }
    if (Array.isArray(old) && old.length > 0 && r(5)) {
      const [i, j] = [r(old.length), r(old.length)];
      return pick([
        () => old.toSpliced(i, 1),
        () => old.toSpliced(i, 0, old[j]),
        () => old.with(i, old[j]).with(j, old[i]),
        () => old.slice(0, i),
        () => old.toSpliced(i + r(2), 0, alike(old[i]) ?? null),
      ])();
    }
    if (typeof old === "number" && r(2)) return old + pick([1, -1, 512]);
    if (typeof old === "string" && !r(4)) return pick([old.slice(1), `${old}x`, `${old.slice(0, -1)}0`]);
    return pick([
      () => pick(JUNK),
      () => pick(donors),
      () => alike(old) ?? null,
      () => alike(old) ?? [old],
    ])();
  };
  return change(state);
}

/** An inner row or the top of a tree, with what it says of its child made true. `was` is the child that it had. */
function mended(holder, was) {
  const isTop = !Array.isArray(holder);
  const [child, size] = isTop ? [holder.root, holder.size] : [holder[2], holder[1]];
  if (!(child instanceof Link) || typeof size !== "number") return holder;
  const [olds, rows] = [was, child].map((link) => link.load().rows);
  const sum = (list, sizeOf) => list.reduce((total, row) => total + (Number(sizeOf(row)) || 0), 0);
  const [ofText, ofInner] = [(row) => row?.[2]?.length, (row) => row?.[1]];
  const sizeOf = [() => 1, ofText, ofInner].find((each) => sum(olds, each) === size) ?? (() => 1);
  if (isTop) return { ...holder, size: sum(rows, sizeOf) };
  const last = Array.isArray(rows.at(-1)) ? rows.at(-1) : [];
  return [sizeOf === ofText ? last.slice(0, 2) : (last[0] ?? null), sum(rows, sizeOf), child];
}
