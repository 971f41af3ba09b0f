import type { State } from "../encoding/state.js";
import {
  INNER_ROWS,
  type InnerRow,
  innerRowsOf,
  innerRowTo,
  leafRows,
  type Node,
  type RowCodec,
  sizeOf,
} from "./node.js";
import { firstWhere } from "./search.js";

/* Edits copy the nodes on their path, and never change one. */

/** An edit copies one node per level, so nodes in memory are split at this many rows. */
const MAX_ROWS = 32;

/** The inner rows that take the place of a node of `size`. The sizes of the `added` rows sum to `growth`. */
export function spliceNode<R>(
  codec: RowCodec<R>,
  node: Node,
  height: number,
  size: number,
  from: number,
  to: number,
  added: readonly R[],
  growth: number,
): InnerRow[] {
  const newSize = size - (to - from) + growth;
  let first = 0;
  let start = 0;
  if (height === 0) {
    const rows = leafRows(codec, node);
    while (first < rows.length && start < from) start += codec.size(rows[first++] as R);
    let after = first;
    while (after < rows.length && start < to) start += codec.size(rows[after++] as R);
    return group(codec, spliced(rows, first, after, added), newSize);
  }

  const innerRows = innerRowsOf(node);
  let head = innerRows[0] as InnerRow;
  // The last child takes what is added at the end.
  while (first < innerRows.length - 1 && start + head[1] <= from) {
    start += head[1];
    head = innerRows[++first] as InnerRow;
  }
  let after = first + 1;
  let end = start + head[1];
  let middle = spliceNode(
    codec,
    head[2],
    height - 1,
    head[1],
    from - start,
    Math.min(to, end) - start,
    added,
    growth,
  );
  while (after < innerRows.length && end < to) {
    const [, covered, child] = innerRows[after++] as InnerRow;
    if (end + covered > to)
      middle = middle.concat(spliceNode(codec, child, height - 1, covered, 0, to - end, [], 0));
    end += covered;
  }
  return group(INNER_ROWS, spliced(innerRows, first, after, middle), newSize);
}

/** The inner rows that take the place of a node of `size`, unless it stays as it is. */
export function alterNode<R>(
  codec: RowCodec<R>,
  node: Node,
  height: number,
  size: number,
  order: (key: State) => number,
  change: (row: R | undefined) => R | undefined,
): InnerRow[] | undefined {
  if (height === 0) {
    const rows = leafRows(codec, node);
    const at = firstWhere(rows, (row) => order(codec.key(row)) >= 0);
    const old = at < rows.length && order(codec.key(rows[at] as R)) === 0 ? rows[at] : undefined;
    const next = change(old);
    if (next === old) return undefined;
    const growth = (next ? codec.size(next) : 0) - (old ? codec.size(old) : 0);
    return group(codec, spliced(rows, at, old ? at + 1 : at, next ? [next] : []), size + growth);
  }
  const innerRows = innerRowsOf(node);
  const at = Math.min(
    firstWhere(innerRows, (innerRow) => order(innerRow[0]) >= 0),
    innerRows.length - 1,
  );
  const innerRow = innerRows[at] as InnerRow;
  const middle = alterNode(codec, innerRow[2], height - 1, innerRow[1], order, change);
  return (
    middle &&
    group(INNER_ROWS, spliced(innerRows, at, at + 1, middle), size - innerRow[1] + sizeOf(INNER_ROWS, middle))
  );
}

function spliced<T>(items: readonly T[], from: number, to: number, added: readonly T[]): T[] {
  if (added.length === to - from) {
    const copy = items.slice();
    for (let i = 0; i < added.length; i++) copy[from + i] = added[i] as T;
    return copy;
  }
  // A long list cannot be spread into arguments.
  if (added.length > MAX_ROWS) return items.slice(0, from).concat(added, items.slice(to));
  return items.toSpliced(from, to - from, ...added);
}

/** Makes nodes of rows whose sizes sum to `size`, and returns the inner rows to them. */
export function group<R>(codec: RowCodec<R>, rows: readonly R[], size: number): InnerRow[] {
  const count = Math.ceil(rows.length / MAX_ROWS);
  if (count === 1) return [[codec.key(rows[rows.length - 1] as R), size, rows]];
  const bound = (n: number): number => Math.floor((n * rows.length) / count);
  return Array.from({ length: count }, (_, i) => {
    const part = rows.slice(bound(i), bound(i + 1));
    return innerRowTo(codec, part, part);
  });
}
