import { Link } from "../encoding/chunk.js";
import { isArray, malformed, type State } from "../encoding/state.js";

/** What a tree needs to know of its rows. */
export interface Shape<R> {
  /** For error messages. */
  readonly name: string;
  /** Unique within a tree. */
  key(row: R): State;
  /** How many positions the row takes: at least 1. */
  size(row: R): number;
  /** Half the mean weight of a leaf, where it is not the usual. Part of the format. */
  readonly grain?: number;
  /** Checks a row that was loaded. */
  isRow(row: readonly State[]): boolean;
}

/** A stored chunk, or rows in memory: `R`s in a leaf (height 0), and inner rows above. */
export type Node = Link | readonly unknown[];

/** A row of an inner node: the last key under the child, and the sum of the sizes there. */
export type InnerRow = readonly [last: State, size: number, child: Node];

export const INNER_ROWS: Shape<InnerRow> = {
  name: "inner node",
  key: (innerRow) => innerRow[0],
  size: (innerRow) => innerRow[1],
  isRow: (row) => row.length === 3 && isCount(row[1]) && row[1] > 0 && row[2] instanceof Link,
};

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** The shape of the rows in the nodes of one height. */
export function shapeAt<R>(shape: Shape<R>, height: number): Shape<unknown> {
  return height === 0 ? shape : INNER_ROWS;
}

export function checkRows<R>(shape: Shape<R>, rows: readonly State[]): void {
  for (const row of rows) if (!isArray(row) || !shape.isRow(row)) throw malformed(shape.name);
}

export function leafRows<R>(shape: Shape<R>, node: Node): readonly R[] {
  if (!(node instanceof Link)) return node as readonly R[];
  const chunk = node.load();
  if (chunk.checkedAs !== shape) {
    if (chunk.rows.length === 0) throw malformed(shape.name);
    checkRows(shape, chunk.rows);
    chunk.checkedAs = shape;
  }
  return chunk.rows as readonly R[];
}

export function innerRowsOf(node: Node): readonly InnerRow[] {
  return leafRows(INNER_ROWS, node);
}

export function sizeOf<R>(shape: Shape<R>, rows: readonly R[]): number {
  let size = 0;
  for (const row of rows) size += shape.size(row);
  return size;
}

/** The inner row that leads to `child`, whose rows these are. There is at least one. */
export function innerRowTo<R>(shape: Shape<R>, rows: readonly R[], child: Node): InnerRow {
  return [shape.key(rows[rows.length - 1] as R), sizeOf(shape, rows), child];
}
