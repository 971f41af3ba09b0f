import { binaryTree, record, relational } from "mrdt";
import { expect, test } from "vitest";
import { describedType } from "../../mergeables/described.js";
import { Catalogue } from "../fixtures/catalogue.mjs";
import { codeOf, open, pair, tempPath } from "../support/index.js";

const FIELDS = Object.keys(Catalogue.empty);

test("a type is rebuilt from its description with the same description and the same initial state", () => {
  const rebuilt = describedType(Catalogue.description);
  expect(rebuilt.description).toEqual(Catalogue.description);
  for (const field of FIELDS)
    expect(rebuilt.child({}, field).state).toEqual(Catalogue.child({}, field).state);
});

test("derived types merge with no code of the application's", async () => {
  const Tags = relational({
    name: "tags",
    empty: [],
    relations: { tags: { set: (tags) => tags } },
    build: ({ tags }) => tags,
  });
  const node = (value, left = null, right = null) => ({ value, left, right });
  const dir = tempPath();
  const { store, a, b } = await pair(
    record({ tags: Tags, shape: binaryTree() }),
    () => ({ tags: ["x"], shape: node(2) }),
    { dir },
  );
  await a.update(() => ({ tags: ["x", "y"], shape: node(2, node(1)) }));
  await b.update(() => ({ tags: ["z"], shape: node(2, null, node(3)) }));
  await store.close();
  const again = await open(undefined, { dir });
  const ours = await again.replica("a");
  await ours.pull(await again.replica("b"));
  expect(ours.value).toEqual({ tags: { tags: ["y", "z"] }, shape: node(2, node(1), node(3)) });
});

test.each(FIELDS)(
  "a state that the type of %s could not have written is reported as damage",
  async (field) => {
    const { type } = Catalogue.child({}, field);
    for (const state of ["text", { height: 0 }])
      expect(await codeOf(() => JSON.stringify(type.read(state)))).toBe("DAMAGED");
  },
);
