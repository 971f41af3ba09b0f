import { deflateSync, inflateSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Malformed } from "../../src/git/bytes.js";
import { applyDelta } from "../../src/git/pack/delta.js";
import { EFFORT } from "../../src/git/pack/encoder.js";
import { parseEntry } from "../../src/git/pack/entry.js";
import { encodeIndex, PackIndex } from "../../src/git/pack/pack-index.js";
import { inflate } from "../../src/git/pack/zlib.js";
import { range, runs, seeded } from "../support/index.js";
import { deflate, encodeEntry, makeDelta } from "./encoding.js";

const noise = (seed, length) => {
  const random = seeded(seed);
  return Buffer.from(range(length).map(() => random(256)));
};

test("a delta rebuilds its target", () => {
  const edit = fc.tuple(fc.nat(3000), fc.nat(200), fc.uint8Array({ maxLength: 300, size: "max" }));
  fc.assert(
    fc.property(fc.nat(3000), fc.array(edit, { maxLength: 5 }), (length, edits) => {
      const base = noise(length, length);
      const target = edits.reduce(
        (data, [at, cut, added]) => Buffer.concat([data.subarray(0, at), added, data.subarray(at + cut)]),
        base,
      );
      expect(applyDelta(base, makeDelta(base, target)).equals(target)).toBe(true);
    }),
    runs(200),
  );
});

test("a delta's size follows the change, also for changes far apart in a large object", () => {
  const base = noise(1, 200_000);
  const target = Buffer.concat([
    base.subarray(0, 10),
    Buffer.from("new"),
    base.subarray(10, -20),
    base.subarray(-9),
  ]);
  const delta = makeDelta(base, target);
  expect(delta.length).toBeLessThan(60);
  expect(applyDelta(base, delta).equals(target)).toBe(true);
});

test.each([
  ["another base", [9, 1, 1, 65]],
  ["a copy outside the base", [4, 9, 0x91, 2, 9]],
  ["too little", [4, 2, 1, 65]],
  ["too much", [4, 1, 2, 65, 66]],
  ["instruction 0", [4, 1, 0]],
  ["a huge result", [4, 255, 255, 255, 255, 15]],
])("a delta with %s is refused", (_, bytes) => {
  expect(() => applyDelta(Buffer.from("base"), Buffer.from(bytes))).toThrow(Malformed);
});

test("entry headers come back", () => {
  fc.assert(
    fc.property(fc.nat(2 ** 30), fc.integer({ min: 1, max: 2 ** 40 }), (size, distance) => {
      const header = { kind: "offset-delta", size, distance } as const;
      expect(parseEntry(encodeEntry(header, Buffer.from("x")))).toEqual({ header, body: Buffer.from("x") });
    }),
  );
});

test("an index finds every id, in a crowded bucket and beyond 4 GiB too", () => {
  const id = (i) => `ab${noise(i, 19).toString("hex")}`;
  const entries = range(1000).map((i) => ({ id: id(i), crc: i, offset: 12 + i * 2 ** 23 }));
  const data = encodeIndex(entries, Buffer.alloc(20));
  const index = new PackIndex({ size: data.length, read: (at, length) => data.subarray(at, at + length) });
  expect(entries.map(({ id }) => index.find(Buffer.from(id, "hex")))).toEqual(
    entries.map(({ offset }) => offset),
  );
  expect(index.find(Buffer.from(id(1000), "hex"))).toBeUndefined();
  expect(index.entries()).toEqual(entries);
});

test("stored streams agree with zlib, both ways", () => {
  for (const data of range(200).flatMap((length) => [noise(length, length), Buffer.alloc(length, 255)])) {
    expect(inflateSync(deflate(data)).equals(data)).toBe(true);
    const stream = deflateSync(data, { level: 0 });
    expect(inflate(Buffer.concat([stream, data]), data.length)).toEqual({ data, used: stream.length });
  }
  for (const data of [2047, 2049, 65_535, 65_536].map((length) => Buffer.alloc(length, 255))) {
    const stream = deflate(data, EFFORT.none);
    expect(inflateSync(stream).equals(data)).toBe(true);
    expect(inflate(stream, data.length).data.equals(data)).toBe(true);
  }
  const broken = deflate(Buffer.from("text")).fill(0, 8, 9);
  expect(() => inflate(broken, 4)).toThrow(Malformed);
});
