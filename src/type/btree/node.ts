import { Link } from "../encoding/chunk.js";
import { isArray, malformed, type State } from "../encoding/state.js";

/** What a tree needs to know of its rows. */
export interface RowCodec<R> {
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
  /** Whether the rows are in the order of their keys. */
  readonly isSorted?: boolean;
  /** Of unsorted rows: refuses an edit that misuses ids. It gets the rows of the leaves that the edit changed. */
  checkIds?(before: readonly R[], after: readonly R[]): void;
  /** Whether a copy of such a tree is written as one link, and not row by row. */
  readonly isCopiedWhole?: boolean;
}

/** A stored chunk, or rows in memory: `R`s in a leaf (height 0), and inner rows above. */
export type Node = Link | readonly unknown[];

/** A row of an inner node: the last key under the child, and the sum of the sizes there. */
export type InnerRow = readonly [last: State, size: number, child: Node];

export const INNER_ROWS: RowCodec<InnerRow> = {
  name: "inner node",
  key: (innerRow) => innerRow[0],
  size: (innerRow) => innerRow[1],
  isRow: (row) => row.length === 3 && isCount(row[1]) && row[1] > 0 && row[2] instanceof Link,
};

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** The codec of the rows in the nodes of one height. */
export function codecAt<R>(codec: RowCodec<R>, height: number): RowCodec<unknown> {
  return height === 0 ? codec : INNER_ROWS;
}

export function checkRows<R>(codec: RowCodec<R>, rows: readonly State[]): void {
  for (const row of rows) if (!isArray(row) || !codec.isRow(row)) throw malformed(codec.name);
}

export function leafRows<R>(codec: RowCodec<R>, node: Node): readonly R[] {
  if (!(node instanceof Link)) return node as readonly R[];
  const chunk = node.load();
  if (chunk.checkedAs !== codec) {
    if (chunk.rows.length === 0) throw malformed(codec.name);
    checkRows(codec, chunk.rows);
    chunk.checkedAs = codec;
  }
  return chunk.rows as readonly R[];
}

export function innerRowsOf(node: Node): readonly InnerRow[] {
  return leafRows(INNER_ROWS, node);
}

export function sizeOf<R>(codec: RowCodec<R>, rows: readonly R[]): number {
  let size = 0;
  for (const row of rows) size += codec.size(row);
  return size;
}

/** The inner row that leads to `child`, whose rows these are. There is at least one. */
export function innerRowTo<R>(codec: RowCodec<R>, rows: readonly R[], child: Node): InnerRow {
  return [codec.key(rows[rows.length - 1] as R), sizeOf(codec, rows), child];
}
