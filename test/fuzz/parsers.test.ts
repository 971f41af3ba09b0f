import { createHash } from "node:crypto";
import { deflateSync, inflateSync } from "node:zlib";
import { counter, MrdtError, map, queue, record, register, set, text } from "mrdt";
import { expect, test } from "vitest";
import { ByteReader, ByteWriter, Malformed } from "../../src/git/bytes.js";
import { hashOf, MAX_OBJECT_BYTES } from "../../src/git/object.js";
import { Overlay } from "../../src/git/object-source.js";
import { applyDelta } from "../../src/git/pack/delta.js";
import { packHeader } from "../../src/git/pack/entry.js";
import { receivePack } from "../../src/git/pack/receive.js";
import { MAX_BLOCK_BYTES, MAX_DEPTH } from "../../src/git/parcel/format.js";
import { receiveParcel } from "../../src/git/parcel/receive.js";
import { ParcelWriter } from "../../src/git/parcel/writer.js";
import { parseCommit } from "../../src/history/commit.js";
import { parseReceiveRequest, parseUploadRequest } from "../../src/hub/git-requests.js";
import { FLUSH, packet } from "../../src/remote/http/pkt-line.js";
import { objectsToSend, packFor, parcelFor } from "../../src/remote/pack-objects.js";
import { Assembler, framesOf } from "../../src/remote/ws/frames.js";
import { parseRequest, parseResponse } from "../../src/remote/ws/messages.js";
import { VersionReader } from "../../src/repository/version-reader.js";
import { mergeStates } from "../../src/type/contract.js";
import { encodeEntry, makeDelta } from "../git/encoding.js";
import { codeOf, open, pair, range, runs, seeded, useClock } from "../support/index.js";
import { mutate } from "./mutate.mjs";

/** Every mutant must give a value or a typed error, and many must be refused. */
async function fuzz(samples, count, parse, Typed = MrdtError) {
  const random = seeded(Number(process.env.SEED ?? 1));
  let refused = 0;
  for (const [i, sample] of samples.entries()) await parse(sample, i);
  for (const n of range(runs(count).numRuns)) {
    const mutant = mutate(samples[n % samples.length], random);
    try {
      await parse(mutant, n % samples.length);
    } catch (error) {
      if (!(error instanceof Typed))
        throw new Error(mutant.toString("latin1").slice(0, 600), { cause: error });
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(count / 10);
}

const Doc = record({
  n: counter(),
  r: register<unknown>(0),
  m: map(text()),
  s: set(),
  q: queue(),
  t: text(),
});

async function history() {
  useClock(1);
  const keys = range(150);
  const { store, a, b } = await pair(Doc, (d) => ({
    n: 1,
    r: { big: 1n, long: "x".repeat(2000) },
    m: keys.reduce((m, i) => m.update(i, (t) => t.insert(0, "text")), d.m),
    s: d.s.add([1, new Date(0)]).add(2n),
    q: d.q.push(1, 2),
    t: d.t.insert(0, keys.join().repeat(25)),
  }));
  const base = a.head;
  for (const [i, replica] of [a, b].entries()) {
    await replica.update((d) => ({
      n: 2,
      r: i,
      m: d.m.update(1, (t) => t.insert(i, "!")),
      s: d.s.add(2n),
      q: d.q.pop()[1].push(i),
      t: d.t.splice(i * 9000, 1, "?"),
    }));
  }
  const theirs = b.head;
  await a.pull(b);
  const { repo } = store;
  const objects = [];
  for await (const item of objectsToSend(repo, [a.head], [], () => {}))
    if (item.send) objects.push(item.send);
  return { repo, base, theirs, tip: a.head, objects };
}

const seal = (body) => Buffer.concat([body, createHash("sha1").update(body).digest()]);

test("packs", async () => {
  const { repo, base, tip, objects } = await history();
  const pack = await packFor(repo, [tip], [base], () => {});
  // The checksum is made right again, or it would catch everything.
  await fuzz([pack.subarray(0, -20)], 600, async (body) => {
    const received = await receivePack(seal(body), repo.objects, 1_000_000, () => {});
    for (const { id } of objects) expect(hashOf(received.get(id))).toBe(id);
  });
});

test("packs that claim or make too much are refused before it is made", async () => {
  const { objects } = (await open(counter())).repo;
  const receive = (...entries) =>
    codeOf(() =>
      receivePack(
        seal(Buffer.concat([packHeader(entries.length), ...entries])),
        objects,
        1_000_000,
        () => {},
      ),
    );
  const blob = (size, content) => encodeEntry({ kind: "blob", size }, deflateSync(content));
  const base = Buffer.alloc(65536);
  const id = hashOf({ kind: "blob", data: base });
  // Each byte 128 copies all of the base.
  const delta = Buffer.from([128, 128, 4, 128, 128, 32, ...Array(8).fill(128)]);
  const copies = range(3).map(() =>
    encodeEntry({ kind: "id-delta", size: delta.length, base: id }, deflateSync(delta)),
  );
  expect(await receive(...copies, blob(base.length, base))).toBe("TOO_LARGE");
  expect(await receive(...range(2000).map(() => blob(0, "")))).toBe("TOO_LARGE");
  expect(await receive(blob(MAX_OBJECT_BYTES + 1, ""))).toBe("DAMAGED");
  expect(await receive(blob(10, Buffer.alloc(10_000_000)))).toBe("DAMAGED");
});

/** A parcel of one block. */
function wrap(count, records, size = records.length) {
  const out = new ByteWriter();
  out.varint(count);
  out.varint(size);
  out.bytes(deflateSync(records));
  return out.view();
}

test("parcels", async () => {
  const { repo, base, tip, objects } = await history();
  const parcel = await parcelFor(repo, [tip], [base], () => {});
  const read = async (bytes) => {
    const received = await receiveParcel(bytes, repo.objects, 1_000_000, () => {});
    for (const { id } of objects) expect(hashOf(received.get(id))).toBe(id);
  };
  await fuzz([parcel], 100, read);
  // Deflated again, or the checksum would catch everything.
  const reader = new ByteReader(parcel);
  const [count] = [reader.varint(), reader.varint()];
  await fuzz([inflateSync(parcel.subarray(reader.position))], 500, (records) => read(wrap(count, records)));
});

test("parcels that claim or make too much are refused before it is made", async () => {
  const { objects } = (await open(counter())).repo;
  const receive = (parcel) => codeOf(() => receiveParcel(parcel, objects, 1_000_000, () => {}));
  const written = (fill) => {
    const out = new ParcelWriter();
    fill(out);
    return receive(out.finish());
  };
  const blob = (out, size, links = []) => out.object("blob", undefined, Buffer.alloc(size), links);
  const repeat = (count, add) => (out) => {
    const base = blob(out, 65536);
    for (const _ of range(count)) add(out, base);
  };
  // Each byte 128 copies all of the base.
  const delta = Buffer.from([128, 128, 4, 128, 128, 32, ...Array(8).fill(128)]);
  const chain = (out) =>
    range(MAX_DEPTH + 1).reduce((base) => out.object("blob", base, Buffer.from([0, 0]), []), blob(out, 0));
  expect(await written(repeat(3, (out, base) => out.object("blob", base, delta, [])))).toBe("TOO_LARGE");
  expect(await written(repeat(2000, (out) => blob(out, 0)))).toBe("TOO_LARGE");
  expect(await written(repeat(2000, (out) => out.id("0".repeat(40))))).toBe("TOO_LARGE");
  expect(await written((out) => blob(out, 1_000_001))).toBe("TOO_LARGE");
  expect(await written(chain)).toBe("DAMAGED");
  expect(await written((out) => out.link(0, 0))).toBe("DAMAGED");
  expect(await written((out) => out.link(blob(out, 100), 90))).toBe("DAMAGED");
  expect(await written((out) => blob(out, 100, [[90, blob(out, 0)]]))).toBe("DAMAGED");
  expect(await receive(wrap(1, Buffer.alloc(0), MAX_BLOCK_BYTES + 1))).toBe("DAMAGED");
  expect(await receive(wrap(1, Buffer.alloc(10_000_000), 10))).toBe("DAMAGED");
});

test("a parcel cannot have a large object read over and over", async () => {
  const tree = { kind: "tree", data: Buffer.alloc(1_000_000) };
  const out = new ParcelWriter();
  for (const _ of range(100)) out.link(out.id("0".repeat(40)), 0);
  const local = { has: () => true, get: () => tree };
  expect(await codeOf(() => receiveParcel(out.finish(), local, 1_000_000, () => {}))).toBe("TOO_LARGE");
});

test("deltas", async () => {
  const base = Buffer.from(range(400).join());
  const delta = makeDelta(base, Buffer.from(range(400).join().replaceAll("77", "x")));
  await fuzz([delta], 3000, (mutant) => applyDelta(base, mutant), Malformed);
});

test("commits", async () => {
  const commits = (await history()).objects.filter(({ kind }) => kind === "commit").map(({ data }) => data);
  await fuzz(commits, 3000, (data) => parseCommit({ id: "0".repeat(40), kind: "commit", data }));
});

test("chunks, when they are read, edited and merged", async () => {
  const { repo, base, theirs, tip, objects } = await history();
  const chunks = objects.filter(({ kind }) => kind !== "commit");
  await fuzz(
    chunks.map(({ data }) => data),
    1200,
    (data, i) => {
      // Under the sound object's id, which spares forging every tree above it.
      const forged = new Map([[chunks[i].id, { ...chunks[i], data }]]);
      const versions = new VersionReader(new Overlay(forged, repo.objects), repo.schemas, "the test");
      const states = [base, tip, theirs].map((id) => versions.version(id).state);
      for (const state of [...states, mergeStates(Doc, ...states)]) {
        const d = Doc.read(state);
        JSON.stringify([d.m, [...d.s].length, [...d.q].length, d.t]);
        Doc.write(
          { ...d, m: d.m.delete(70), s: d.s.add(1), q: d.q.push(1), t: d.t.insert(d.t.length, "!") },
          state,
          "stamp",
        );
      }
    },
  );
});

test("WebSocket frames", async () => {
  const id = "1".repeat(40);
  const messages = [
    { tips: [["a", id]], have: [id], watch: true, push: ["a", null, id] },
    { reply: true, accepted: false, declined: "no", tips: [["a", null]], unreadable: [["b", "why"]] },
  ];
  const parse = (json, i) => [parseRequest, parseResponse][i](json);
  const frames = messages.map((json) => framesOf(json, Buffer.from("PACK"))[0]);
  await fuzz(frames, 2000, (frame, i) => parse(new Assembler(1000).add(frame)?.json ?? {}, i));
  // With the lengths made right again.
  const texts = messages.map((json) => Buffer.from(JSON.stringify(json)));
  await fuzz(texts, 2000, (text, i) => {
    const prefix = Buffer.alloc(8);
    prefix.writeUInt32BE(text.length);
    parse(new Assembler(1000).add(Buffer.concat([prefix, text])).json, i);
  });
});

test("Git's requests", async () => {
  const id = "1".repeat(40);
  const bodies = [
    [packet(`want ${id} thin-pack\n`), FLUSH, packet(`have ${id}\n`), packet("done\n")],
    [packet(`${id} ${id} refs/heads/a\0report-status`), FLUSH, Buffer.from("PACK")],
  ];
  await fuzz(
    bodies.map((parts) => Buffer.concat(parts)),
    3000,
    (body, i) => [parseUploadRequest, parseReceiveRequest][i](body),
  );
});
