import { expect, test } from "vitest";
import { type GitObject, makeObject, type ObjectId } from "../../src/git/object.js";
import { Overlay } from "../../src/git/object-source.js";
import { Batch } from "../../src/type/encoding/batch.js";
import { Link } from "../../src/type/encoding/chunk.js";
import { ChunkStore } from "../../src/type/encoding/chunk-store.js";
import { codeOf } from "../support/index.js";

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
