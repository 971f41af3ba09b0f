import { invalidValue, within } from "../../src/errors.js";
import type { Mergeable } from "../../src/type/contract.js";
import { defineType } from "../../src/type/define.js";
import { mergeDots } from "../../src/type/dots.js";
import { readCell, writeCell } from "../../src/type/encoding/cell.js";
import { isArray, malformed, type State, sameState } from "../../src/type/encoding/state.js";
import { isRestored } from "../../src/type/revert.js";
import type { Stamp } from "../../src/type/stamp.js";

/** The state lists the writes that no other has overwritten, the latest first. */
type Write = readonly [stamp: Stamp, ...cells: State[]];

/**
 * A register that shows conflicts. Its value is an array of the concurrent values, the latest first.
 * Writing `[value]` replaces all that the replica has seen.
 */
export function multiValue<T = unknown>(): Mergeable<readonly T[]> {
  const read = (state: State) => Object.freeze(cellsOf(state).map(readCell)) as readonly T[];
  return defineType({
    builtIn: true,
    description: { kind: "multiValue" },
    initial: [],
    read,
    write(view, previous, stamp) {
      if (!Array.isArray(view)) throw invalidValue("an array of values, such as [value]", view);
      const old = cellsOf(previous);
      const cells = distinct(Array.from(view, (item, i) => within(i, () => writeCell(item, old[i]))));
      if (sameState(cells, old)) return previous;
      return cells.length > 0 ? [[stamp, ...cells]] : [];
    },
    merge(...states) {
      const writes = states.map(writesOf);
      const byStamp = new Map(writes.flat().map((write) => [write[0], write]));
      const stamps = mergeDots(...writes.map((side) => side.map(([stamp]) => stamp)));
      return stamps.toReversed().map((stamp) => byStamp.get(stamp) as Write);
    },
    verify(before, after, verifier) {
      const olds = new Map(writesOf(before).map((write) => [write[0], write]));
      verifier.dots(
        writesOf(after)
          .map(([stamp]) => stamp)
          .reverse(),
      );
      for (const write of writesOf(after)) {
        if (write.length < 2) throw malformed("multi-value register");
        if (!sameState(olds.get(write[0]), write)) for (const cell of write.slice(1)) verifier.cell(cell);
      }
    },
    revert({ before, after, now }, reversal) {
      const stamps = writesOf(after).map(([stamp]) => stamp);
      const isTheEdits = ([stamp, ...cells]: Write): boolean =>
        sameState(cells, cellsOf(after)) && isRestored(stamps, [stamp], reversal);
      const others = writesOf(now).filter((write) => !isTheEdits(write));
      return read(others.length === 0 && sameState(cellsOf(now), cellsOf(after)) ? before : others);
    },
  });
}

function writesOf(state: State): readonly Write[] {
  if (!isArray(state) || !state.every((write) => isArray(write) && typeof write[0] === "string"))
    throw malformed("multi-value register");
  return state as readonly Write[];
}

function cellsOf(state: State): State[] {
  return distinct(writesOf(state).flatMap(([, ...cells]) => cells));
}

function distinct(cells: readonly State[]): State[] {
  return cells.filter((cell, i) => cells.findIndex((other) => sameState(cell, other)) === i);
}
