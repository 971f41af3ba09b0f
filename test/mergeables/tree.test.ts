import { inspect } from "node:util";
import fc from "fast-check";
import { counter, openStore, tree } from "mrdt";
import { expect, test } from "vitest";
import { newStamp } from "../../src/type/stamp.js";
import { codeOf, counts, failure, merged, pair, range, runs, tempPath, useClock } from "../support/index.js";

const Outline = tree(counter());
const commit = (view, previous = Outline.initial) => Outline.write(view, previous, newStamp());

/** As in `a(b c) d`. */
const shape = (t, parent = null) =>
  t
    .children(parent)
    .map((id) => (t.children(id).length > 0 ? `${id}(${shape(t, id)})` : id))
    .join(" ");
/** `"b<a"` is the node b under a. */
const grow =
  (...nodes) =>
  (t) =>
    nodes.map((node) => node.split("<")).reduce((next, [id, parent = null]) => next.add(id, parent, 0), t);

/** Both ways round, and through a store. Theirs is the later edit. */
async function merge(start, ours, theirs) {
  const base = commit(start(Outline.empty));
  const sides = [ours, theirs].map((edit) => commit(edit(Outline.read(base)), base));
  const result = shape(await merged(Outline, start, ours, theirs));
  for (const order of [sides, sides.toReversed()])
    expect(shape(Outline.read(Outline.merge(base, ...order)))).toBe(result);
  return result;
}

test.each([
  [
    "case 9: X under Y and Y under X is still a tree",
    grow("x", "y"),
    (t) => t.move("x", "y"),
    (t) => t.move("y", "x"),
    "x(y)",
  ],
  [
    "an undone move returns to its old place",
    grow("a", "x", "b", "y"),
    (t) => t.move("x", "y"),
    (t) => t.move("y", "x"),
    "a x(y) b",
  ],
  [
    "a cycle through descendants is broken too",
    grow("x", "p<x", "y", "q<y"),
    (t) => t.move("x", "q"),
    (t) => t.move("y", "p"),
    "x(p(y(q)))",
  ],
  [
    "the later of two moves wins",
    grow("x", "p", "q"),
    (t) => t.move("x", "p"),
    (t) => t.move("x", "q"),
    "p q(x)",
  ],
  ["a delete wins over a move", grow("x", "p"), (t) => t.delete("x"), (t) => t.move("x", "p"), "p"],
  ["what is added under a deleted node goes", grow("p", "q"), (t) => t.delete("p"), grow("n<p", "m<n"), "q"],
  [
    "what is moved under one comes back",
    grow("p", "x", "q"),
    (t) => t.delete("p"),
    (t) => grow("n<p")(t).move("x", "n"),
    "x q",
  ],
  [
    "and goes to the top if it has nowhere else",
    grow("p", "q", "x<q"),
    (t) => t.move("x", "p").delete("q"),
    (t) => t.delete("p"),
    "x",
  ],
  ["a new child follows its moved parent", grow("x", "p"), (t) => t.move("x", "p"), grow("n<x"), "p(x(n))"],
  [
    "runs of new siblings stay whole",
    grow("p"),
    grow("a1<p", "a2<p"),
    grow("b1<p", "b2<p"),
    "p(b1 b2 a1 a2)",
  ],
  ["one id added twice is one node", grow("p", "q"), grow("n<p", "a<n"), grow("n<q", "b<n"), "p q(n(b a))"],
])("%s", async (_, start, ours, theirs, expected) => {
  expect(await merge(start, ours, theirs)).toBe(expected);
});

const steps = fc.array(fc.tuple(fc.nat(6), fc.nat(), fc.nat(), fc.nat()), { maxLength: 12, size: "max" });

/** Applies the steps to a tree and to a map of children. */
function play(base, list, name) {
  let value = Outline.read(base);
  const model = new Map([null, ...Array.from(value, ([id]) => id)].map((id) => [id, value.children(id)]));
  const under = (id) => [id, ...model.get(id).flatMap(under)];
  const detach = (id) => {
    for (const [parent, children] of model)
      model.set(
        parent,
        children.filter((child) => child !== id),
      );
  };
  for (const [n, [kind, x, y, z]] of list.entries()) {
    const ids = under(null);
    const [id, parent] = [ids[x % ids.length], ids[y % ids.length]];
    const attach = (child) => {
      const index = z % (model.get(parent).length + 1);
      model.get(parent).splice(index, 0, child);
      return index;
    };
    if (kind === 0 || id === null) {
      model.set(`${name}${n}`, []);
      value = value.add(`${name}${n}`, parent, 0, attach(`${name}${n}`));
    } else if (kind === 1) {
      detach(id);
      value = value.delete(id);
    } else if (!under(id).includes(parent)) {
      detach(id);
      value = value.move(id, parent, attach(id));
    }
  }
  const state = commit(value, base);
  expect(shape(Outline.read(state))).toBe(shape({ children: (id) => model.get(id) }));
  return { state, ids: under(null).slice(1) };
}

test("any edits agree with a naive tree, and merge to a tree with every node that both sides kept", () => {
  useClock(1);
  const base = commit(grow("a", "b<a", "c<b", "d", "e<d", "f", "g<f", "h")(Outline.empty));
  fc.assert(
    fc.property(steps, steps, (left, right) => {
      const [ours, theirs] = [play(base, left, "l"), play(base, right, "r")];
      const result = Outline.read(Outline.merge(base, ours.state, theirs.state));
      const ids = Array.from(result, ([id]) => id);
      expect([new Set(ids).size, ids.length]).toEqual([result.size, result.size]);
      for (const id of ids) expect(result.children(result.parent(id))).toContain(id);
      expect(ids.filter((id) => id.length === 1).sort()).toEqual(
        ours.ids.filter((id) => theirs.ids.includes(id)).sort(),
      );
    }),
    runs(100),
  );
});

test("values merge, also in a node that moves, and the tree prints", async () => {
  const bump = (t) => t.update("x", (n) => n + 1);
  const result = await merged(Outline, grow("x", "p"), (t) => bump(t).move("x", "p"), bump);
  expect(result.toJSON()).toEqual([{ id: "p", value: 0, children: [{ id: "x", value: 2, children: [] }] }]);
  expect(inspect(result)).toBe("Tree(1) { 'p' => 0 children(1) { 'x' => 2 } }");
});

test("moving a node away and back is no edit, and bad edits are refused", async () => {
  const { a } = await pair(Outline, grow("x", "y<x", "z"));
  const { head, value } = a;
  expect(await a.update((t) => t.move("x", "z").move("x", null, 0).delete("nothing"))).toBe(head);
  const refusals = {
    INVALID_VALUE: [() => value.move("x", "y"), () => value.move("x", "x"), () => value.add("x", null, 0)],
    OUT_OF_RANGE: [
      () => value.add("n", "nothing", 0),
      () => value.move("z", null, 2),
      () => value.set(null, 0),
      () => value.move("z"),
    ],
    INVALID_ARGUMENT: [() => value.add(1, null, 0)],
  };
  for (const [code, calls] of Object.entries(refusals))
    for (const call of calls) expect(await codeOf(call)).toBe(code);
  expect((await failure(() => a.update((t) => t.set("y", "1")))).path).toEqual(["y"]);
});

test("in a tree of 5,000 nodes, a merge that breaks a cycle reads few objects", async () => {
  useClock(2);
  const dir = tempPath();
  const nodes = range(5000).map((i) => (i < 10 ? `${i}` : `${i}<${Math.floor(i / 10)}`));
  const { store, a, b } = await pair(Outline, grow(...nodes), { dir });
  await a.update((t) => t.move("12", "4321"));
  await b.update((t) => t.move("43", "1234"));
  await store.close();
  const again = await openStore({ type: Outline, dir });
  const ours = await again.replica("a");
  await ours.pull(await again.replica("b"));
  expect([ours.value.parent("12"), ours.value.parent("43")]).toEqual(["1", "1234"]);
  await again.close();
  expect(counts(again).read).toBeLessThanOrEqual(70);
});

test("nodes that were moved under a deleted one return in their order", async () => {
  const start = grow("bin", "p", "d<p", "b<p", "x<p", "c<p", "a<p");
  const moves = (t) => [..."abcd"].reduce((next, id) => next.move(id, "bin"), t);
  expect(await merge(start, moves, (t) => t.delete("bin"))).toBe("p(d b x c a)");
});
