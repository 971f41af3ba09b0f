import { expect, test } from "vitest";
import { type GitObject, makeObject, type ObjectId } from "../../src/git/object.js";
import { Overlay } from "../../src/git/object-source.js";
import { Batch } from "../../src/type/encoding/batch.js";
import { Link } from "../../src/type/encoding/chunk.js";
import { ChunkStore } from "../../src/type/encoding/chunk-store.js";
import { footprintOf } from "../../src/type/encoding/footprint.js";
import { codeOf, range } from "../support/index.js";

function emptyStore() {
  const objects = new Map<ObjectId, GitObject>();
  const store = new ChunkStore(new Overlay(objects, new Map()));
  return { objects, store, batch: new Batch(store) };
}

test("a chunk that two stores write at once leads from neither into the other", () => {
  const root = Link.to([[Link.to(["leaf"])]]);
  const [first, second] = [emptyStore(), emptyStore()];
  for (const { batch } of [first, second]) batch.addChunk(root);
  for (const { batch, objects } of [first, second]) {
    for (const object of batch.objects) objects.set(object.id, object);
    batch.settle();
  }
  first.objects.clear();
  expect(second.store.root(root.id).load().links[0].home).toBe(second.store);
});

test.each([
  ["is nested without end", `${"[".repeat(100_000)}${"]".repeat(100_000)}`],
  ["hides a link behind another key", '{"a":1,"$chunk":"000"}'],
])("a chunk from elsewhere that %s is refused", async (_, line) => {
  const blob = makeObject("blob", Buffer.from(`${line}\n`));
  const source = emptyStore();
  source.objects.set(blob.id, blob);
  const link = new Link(blob.id, "blob", source.store);
  expect(await codeOf(() => emptyStore().batch.addChunk(link))).toBe("DAMAGED");
});

test("a chunk's footprint counts the objects in it, and not the brackets in its strings", () => {
  const footprint = (value) => footprintOf(Buffer.from(JSON.stringify(value)));
  const objects = range(1000).map(() => ({ '"\\': 0 }));
  const text = JSON.stringify(objects);
  expect(footprint(text)).toBe(2 * JSON.stringify(text).length);
  expect(footprint([text, objects]) - footprint(text)).toBeGreaterThan(64 * objects.length);
});

test("a batch counts the bytes of copies apart, so that an edit of very many is checked", () => {
  const batch = new Batch(emptyStore().store);
  for (const _ of range(3)) batch.addChunk(Link.to(["copy"]));
  expect([batch.bytes, batch.repeatedBytes]).toEqual([7, 14]);
});
