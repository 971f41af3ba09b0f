import fc from "fast-check";
import { text } from "mrdt";
import { expect, test } from "vitest";
import { BTree } from "../../src/type/btree/btree.js";
import { sameState } from "../../src/type/encoding/state.js";
import { Clock, swapClock } from "../../src/type/stamp.js";
import { mergeRopes } from "../../src/type/text/merge.js";
import { RUNS, replaceRuns, sliceRope } from "../../src/type/text/rope.js";
import { Typing } from "../../src/type/text/typing.js";
import { range, runs, useClock } from "../support/index.js";

const EMPTY = BTree.read(RUNS, []);
const stored = (rope) => BTree.read(RUNS, rope.toState());
const runsOf = (rope) => sliceRope(rope, 0, rope.size);
const textOf = (rope) =>
  runsOf(rope)
    .map((run) => run[2])
    .join("");
const idsOf = (rope) =>
  runsOf(rope).flatMap(([stamp, offset, text]) =>
    range(text.length).map((i) => `${stamp} ${1e6 + offset + i}`),
  );

const splice = fc.tuple(
  fc.oneof(fc.nat(), fc.nat(3)),
  fc.oneof(fc.nat(3), fc.nat(1500)),
  fc.oneof(fc.string({ maxLength: 4 }), fc.constant("long ".repeat(250))),
);
const splices = fc.array(splice, { maxLength: 6 });

function apply(rope, edits) {
  return edits.reduce((next, [place, count, text]) => {
    const at = place % (next.size + 1);
    return Typing.start(next, at, Math.min(at + count, next.size), text).close();
  }, rope);
}

/** Several chunks long. */
const longRope = () =>
  stored(range(120).reduce((rope, i) => apply(rope, [[i * 7919, 0, `${i}`.repeat(20)]]), EMPTY));

/** The merge as the docs state it, id by id. */
function specification(base, ours, theirs) {
  const known = new Set(base);
  const stretches = new Map();
  for (const side of [ours, theirs]) {
    let [anchor, stretch] = ["start", undefined];
    for (const id of side) {
      if (known.has(id)) [anchor, stretch] = [id, undefined];
      else if (stretch) stretch.push(id);
      else {
        stretch = [id];
        stretches.set(anchor, [...(stretches.get(anchor) ?? []), stretch]);
      }
    }
  }
  const after = (anchor) =>
    (stretches.get(anchor) ?? []).sort((a, b) => (a.toSorted()[0] < b.toSorted()[0] ? 1 : -1)).flat();
  const [left, right] = [new Set(ours), new Set(theirs)];
  return [
    ...after("start"),
    ...base.flatMap((id) => [...(left.has(id) && right.has(id) ? [id] : []), ...after(id)]),
  ];
}

test("typing at a gap gives the same ids as closing the gap after every keystroke", () => {
  useClock(1);
  const keystroke = fc.record({
    jump: fc.option(fc.nat(), { freq: 2, nil: undefined }).map((to) => (to % 3 ? undefined : to)),
    back: fc.constantFrom(0, 0, 0, 1, 2, 7),
    typed: fc.constantFrom("", "a", "b", "😀", "c".repeat(300)),
  });
  const type = (keystrokes, settle) => {
    swapClock(new Clock({ now: () => 0, writerId: () => "00000000" }));
    let [value, cursor] = [text().empty, 0];
    const seen = keystrokes.map(({ jump, back, typed }) => {
      const at = jump === undefined ? cursor : jump % (value.length + 1);
      const count = Math.min(back, at);
      try {
        value = settle(value.splice(at - count, count, typed));
        cursor = at - count + typed.length;
        return value;
      } catch (error) {
        return error.message;
      }
    });
    return seen.map((each) => (each.rope ? [each.length, runsOf(each.rope)] : each));
  };
  fc.assert(
    fc.property(fc.array(keystroke, { maxLength: 40, size: "max" }), (keystrokes) => {
      expect(type(keystrokes, (value) => value)).toEqual(
        type(keystrokes, (value) => text().read(value.rope.toState())),
      );
    }),
    runs(200),
  );
});

test("edits agree with a string, and are stored in one way", () => {
  useClock(1);
  const start = longRope();
  expect(start.height).toBeGreaterThan(0);
  fc.assert(
    fc.property(splices, splices, (first, second) => {
      const rope = apply(stored(apply(start, first)), second);
      const model = [...first, ...second].reduce((text, [place, count, added]) => {
        const at = place % (text.length + 1);
        return text.slice(0, at) + added + text.slice(at + count);
      }, textOf(start));
      expect(textOf(rope)).toBe(model);
      expect(sameState(rope.toState(), replaceRuns(EMPTY, 0, 0, runsOf(rope)).toState())).toBe(true);
    }),
    runs(100),
  );
});

test("the merge meets its specification, from either side", () => {
  useClock(2);
  const starts = [EMPTY, apply(EMPTY, [[0, 0, "short"]]), longRope()];
  fc.assert(
    fc.property(fc.constantFrom(...starts), splices, splices, (base, left, right) => {
      const [ours, theirs] = [stored(apply(base, left)), stored(apply(base, right))];
      const result = mergeRopes(base, ours, theirs);
      expect(String(idsOf(result))).toBe(String(specification(idsOf(base), idsOf(ours), idsOf(theirs))));
      expect(sameState(result.toState(), mergeRopes(base, theirs, ours).toState())).toBe(true);
    }),
    runs(100),
  );
});

test("any three orders of any ids merge to one copy of each survivor", () => {
  const ids = range(8);
  const ropeOf = (side) =>
    replaceRuns(
      EMPTY,
      0,
      0,
      side.map((i) => ["00000000001-AAAAAAAA", i, String(i)]),
    );
  const side = fc.oneof(fc.subarray(ids), fc.shuffledSubarray(ids));
  fc.assert(
    fc.property(side, side, side, (base, ours, theirs) => {
      const result = [...textOf(mergeRopes(ropeOf(base), ropeOf(ours), ropeOf(theirs)))].map(Number);
      const survives = (i) =>
        base.includes(i) ? ours.includes(i) && theirs.includes(i) : [...ours, ...theirs].includes(i);
      expect(result.toSorted()).toEqual(ids.filter(survives));
    }),
    runs(1000),
  );
});
