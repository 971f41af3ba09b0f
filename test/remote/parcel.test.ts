import { randomBytes } from "node:crypto";
import { counter, defaultMap, map, queue, record, register, text } from "mrdt";
import { expect, test } from "vitest";
import { makeObject, makeTree } from "../../src/git/object.js";
import { Overlay } from "../../src/git/object-source.js";
import { CommitBases } from "../../src/git/parcel/delta-bases.js";
import { ParcelEncoder } from "../../src/git/parcel/encoder.js";
import { receiveParcel } from "../../src/git/parcel/receive.js";
import { objectsToSend, parcelFor } from "../../src/remote/pack-objects.js";
import { pair, range, runs, seeded, useClock } from "../support/index.js";

const idle = () => {};
const sourceOf = (objects) => new Overlay(new Map(objects.map((object) => [object.id, object])), new Map());
const receive = (parcel, local) => receiveParcel(parcel, sourceOf(local), 1e9, idle);

async function objectsOf(repo, tips, haves = []) {
  const objects = [];
  for await (const item of objectsToSend(repo, tips, haves, idle)) if (item.send) objects.push(item.send);
  return objects;
}

function expectAll(received, objects) {
  const differing = objects.filter(({ id, kind, data }) => {
    const found = received.get(id);
    return found?.kind !== kind || !found.data.equals(data);
  });
  expect(differing.map(({ id }) => id)).toEqual([]);
}

const Doc = record({ n: counter(), m: map(register("")), q: queue(), t: text() });
const start = (d) => ({ ...d, m: range(400).reduce((m, i) => m.set(i, `value ${i}`), d.m) });

/** The receiver has `shared`, but not `lost`, on which `a` stands. Either way round, all of `b` must arrive. */
async function expectOnlySound(repo, { a, b }, shared, lost) {
  for (const tips of [
    [a.head, b.head],
    [b.head, a.head],
  ]) {
    const received = await receive(
      await parcelFor(repo, tips, [lost], idle),
      await objectsOf(repo, [shared]),
    );
    expect(received.has(a.head)).toBe(false);
    expectAll(received, await objectsOf(repo, [b.head]));
  }
}

test("any part of a random history arrives whole at a store that has only the rest", async () => {
  useClock(1);
  const random = seeded(Number(process.env.SEED ?? 1));
  const { store, a, b } = await pair(Doc, start);
  const edits = [
    (d) => ({ ...d, m: d.m.set(random(400), "x".repeat(random(2000))) }),
    (d) => ({ ...d, m: range(random(60)).reduce((m) => m.delete(random(400)), d.m) }),
    (d) => ({ ...d, q: d.q.pop()[1].push(...range(random(80))) }),
    (d) => ({ ...d, t: d.t.insert(random(d.t.length + 1), range(random(500)).join()) }),
  ];
  const commits = [a.head];
  for (const _ of range(80)) {
    const [one, other] = random(2) ? [a, b] : [b, a];
    if (random(5) === 0) await one.pull(other);
    else await one.update((d) => ({ ...edits[random(edits.length)](d), n: d.n + 1 }));
    commits.push(one.head);
  }

  const { repo } = store;
  const some = (count) => range(count).map(() => commits[random(commits.length)]);
  for (const i of range(runs(12).numRuns)) {
    const [tips, haves] = i === 0 ? [[a.head, b.head], []] : [some(1 + random(3)), some(random(3))];
    const received = await receive(await parcelFor(repo, tips, haves, idle), await objectsOf(repo, haves));
    expectAll(received, await objectsOf(repo, tips));
  }
});

test("any objects arrive as they are, in any order and against any predecessors", async () => {
  const random = seeded(Number(process.env.SEED ?? 1));
  for (const _ of range(runs(40).numRuns)) {
    const objects = [makeObject("blob", Buffer.alloc(0))];
    const pick = () => objects[random(objects.length)];
    const makers = [
      () => makeObject("blob", Buffer.from(range(random(100)).join())),
      () => makeTree(range(random(6)).map((i) => ({ name: `${i}`, id: pick().id, kind: "blob" }))),
      () =>
        makeObject("commit", Buffer.from(`tree ${pick().id}\nparent ${pick().id}\n\n${"f".repeat(40)}\n`)),
      () => makeObject(["tree", "commit", "tag"][random(3)], pick().data.subarray(random(30))),
    ];
    for (const _ of range(40)) objects.push(makers[random(makers.length)]());
    const old = objects.filter(() => random(2));
    const [encoder, predecessors] = [new ParcelEncoder(), new CommitBases()];
    for (const object of old) predecessors.add(object);
    encoder.startCommit(predecessors);
    for (const object of range(40).map(pick).concat(objects)) if (!old.includes(object)) encoder.add(object);
    expectAll(await receive(encoder.finish(), old), objects);
  }
});

test("objects that have left the caches are rebuilt", async () => {
  const encoder = new ParcelEncoder();
  const large = range(3).map((i) => makeObject("blob", Buffer.alloc(6_000_000, i)));
  const first = makeObject("blob", randomBytes(1000));
  const second = makeObject("blob", Buffer.concat([first.data, Buffer.from("more")]));
  const tree = makeTree([{ name: "a", id: second.id, kind: "blob" }]);
  const predecessors = new CommitBases();
  encoder.add(first);
  predecessors.add(first);
  encoder.startCommit(predecessors);
  for (const object of [second, tree, ...large]) encoder.add(object);
  expectAll(await receive(encoder.finish(), []), [tree, second, first]);
});

test("a branch that leans on what is missing does not take another with it", async () => {
  const { store, a, b } = await pair(Doc, start);
  const { repo } = store;
  const set = (value) => (d) => ({ ...d, m: d.m.set(7, value) });
  const [shared, lost] = [a.head, await a.update((d) => ({ ...d, n: 1 }))];
  await a.update(set("ours"));
  await b.update(set("theirs"));
  await expectOnlySound(repo, { a, b }, shared, lost);
});

test("an object that two branches add reaches the sound one, and its later commits", async () => {
  const { store, a, b } = await pair(defaultMap(counter()), (m) =>
    range(900).reduce((all, i) => all.set(i, 1), m),
  );
  const { repo } = store;
  const set = (key, n) => (m) => m.set(key, n);
  const [shared, lost] = [a.head, await a.update(set(7, 2))];
  for (const n of [3, 4, 5]) await a.update(set(7, n));
  for (const n of [3, 6, 5, 7]) await b.update(set(7, n));
  await a.update(set(7, 7));
  await expectOnlySound(repo, { a, b }, shared, lost);
});

test("one changed key spells out only the id of the parent", async () => {
  const { store, a } = await pair(map(counter()), (m) => range(5000).reduce((all, i) => all.set(i, i), m));
  const before = a.head;
  await a.update((m) => m.set(2500, 0));
  expect((await parcelFor(store.repo, [a.head], [before], idle)).length).toBeLessThan(220);
});
