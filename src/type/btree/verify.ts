import { Link } from "../encoding/chunk.js";
import { compareKeys } from "../encoding/key-order.js";
import { isArray, malformed, type State, sameState } from "../encoding/state.js";
import type { BTree } from "./btree.js";
import { MAX_INNER_ROWS, MIN_INNER_ROWS } from "./chunker.js";
import { INNER_ROWS, innerRowsOf, leafRows, type Node, type RowCodec, sizeOf } from "./node.js";
import type { Repeats } from "./repeats.js";

/** What a type asks of a tree beyond its codec. */
export interface RowRules<R> {
  /** Stands for these rules: a chunk that has passed under one role is not known to pass under another. */
  readonly role: object;
  /** Checks a row that is new or differs. `old` had its key, and is known to be sound. */
  check?(row: R, old: R | undefined): void;
}

/** A subtree, and what its parents say of it. */
interface Span {
  readonly node: Node;
  readonly size: number;
  /** The last key in it. Nothing says that of the root. */
  readonly last: State | undefined;
  /** The last key before it. */
  readonly floor: State | undefined;
  readonly endsTree: boolean;
}

/**
 * Refuses a tree whose rows are malformed or out of order, or whose inner rows say anything untrue. `before` is
 * sound, so a subtree that it has at the same height is not read. No other chunk is trusted, even a stored one.
 * Where leaves are cut is left open, since no result depends on it. The fan-out is not, since it bounds the height.
 */
export function verifyTree<R>(
  before: BTree<R> | undefined,
  after: BTree<R>,
  rules: RowRules<R>,
  repeats: Repeats,
): void {
  const { codec, root, height, size } = after;
  const state = after.toState();
  const old = before?.size ? before : undefined;
  const verify = (isAnew: boolean): void => {
    const [olds, news] = changedLeaves(isAnew ? undefined : old, after, repeats);
    verifyLeaves(codec, olds, news, rules, repeats);
  };
  if (isArray(state)) {
    if (size > 0) verify(false);
  } else if (size === 0 || Object.keys(state as object).length !== 3) throw malformed(codec.name);
  else repeats.once(rules.role, `${height} ${size} ${idOf(root)}`, !old, codec.isCopiedWhole, verify);
}

function idOf(node: Node): string {
  return node instanceof Link ? node.id : "";
}

/** Descends both trees level by level, and checks the inner nodes that are new. */
function changedLeaves<R>(before: BTree<R> | undefined, after: BTree<R>, repeats: Repeats): [Span[], Span[]] {
  const { codec } = after;
  const top = ({ root, size }: BTree<R>): Span[] => [
    { node: root, size, last: undefined, floor: undefined, endsTree: true },
  ];
  let [olds, news]: [Span[], Span[]] = [[], []];
  for (let height = Math.max(before?.height ?? 0, after.height); ; height--) {
    if (height === before?.height) olds = top(before);
    if (height === after.height) news = top(after);
    else if (height < after.height) [olds, news] = withoutShared(codec, height, olds, news, repeats);
    if (height === 0) return [olds, news];
    if (height < after.height && news.length === 0) return [[], []];
    const children: Span[] = [];
    for (const span of news) {
      const rows = innerRowsOf(span.node);
      repeats.read(span.node as Link);
      const least = span.last === undefined ? 2 : span.endsTree ? 1 : MIN_INNER_ROWS;
      if (rows.length < least || rows.length > MAX_INNER_ROWS) throw malformed(codec.name);
      checkSpan(codec, INNER_ROWS, rows, span);
      addChildren(children, span);
    }
    news = children;
    olds = olds.reduce<Span[]>(addChildren, []);
  }
}

function addChildren(children: Span[], { node, floor, endsTree }: Span): Span[] {
  const rows = innerRowsOf(node);
  let below = floor;
  for (const row of rows) {
    const [last, size, child] = row;
    children.push({ node: child, size, last, floor: below, endsTree: endsTree && row === rows.at(-1) });
    below = last;
  }
  return children;
}

/** Whether `rows`, which are those of the span's node, are what its parents say. */
function checkSpan<R, T>(
  { name, isSorted }: RowCodec<R>,
  codec: RowCodec<T>,
  rows: readonly T[],
  { size, last, floor }: Span,
): void {
  if (sizeOf(codec, rows) !== size || (last !== undefined && !sameState(codec.key(rows.at(-1) as T), last)))
    throw malformed(name);
  if (!isSorted) return;
  let below = floor;
  for (const row of rows) {
    const key = codec.key(row);
    if (below !== undefined && !(compareKeys(below, key) < 0)) throw malformed(name);
    below = key;
  }
}

/** Takes out of one level the subtrees that both trees have. */
function withoutShared<R>(
  codec: RowCodec<R>,
  height: number,
  olds: readonly Span[],
  news: readonly Span[],
  repeats: Repeats,
): [Span[], Span[]] {
  const isShared = (old: Span | undefined, span: Span | undefined): boolean => {
    if (!old || !span || idOf(old.node) !== idOf(span.node)) return false;
    if (old.size !== span.size || !sameState(old.last, span.last)) return false;
    // The nodes at the end of a tree may be thin, so they are checked again if they come to stand elsewhere.
    if (height > 0 && old.endsTree && !span.endsTree) return false;
    if (codec.isSorted) checkFloor(codec, height, span, old.floor);
    return true;
  };
  let [head, tail] = [0, 0];
  while (isShared(olds[head], news[head])) head++;
  while (head + tail < Math.min(olds.length, news.length) && isShared(olds.at(-1 - tail), news.at(-1 - tail)))
    tail++;

  const left = new Set(olds.slice(head, olds.length - tail));
  const byId = new Map<string, Span[]>();
  for (const old of left) if (!byId.get(idOf(old.node))?.push(old)) byId.set(idOf(old.node), [old]);
  const fresh = news.slice(head, news.length - tail).filter((span) => {
    const twins = byId.get(idOf(span.node));
    return !(isShared(twins?.at(-1), span) && left.delete(twins?.pop() as Span));
  });

  if (!codec.isSorted && fresh.length > 0) {
    const counts = new Map(fresh.map(({ node }) => [idOf(node), 0]));
    for (const { node } of news) {
      const count = counts.get(idOf(node));
      if (count === undefined) continue;
      if (count > 0 && !repeats.mayHoldCopies(count + 1)) throw malformed(codec.name);
      counts.set(idOf(node), count + 1);
    }
  }
  return [[...left], fresh];
}

/** A subtree that is kept must still start after what now stands before it. It did start after `was`. */
function checkFloor<R>(codec: RowCodec<R>, height: number, { node, floor }: Span, was?: State): void {
  if (floor === undefined || (was !== undefined && compareKeys(floor, was) <= 0)) return;
  let first = node;
  for (let level = height; level > 0; level--) first = innerRowsOf(first)[0]?.[2] as Node;
  if (!(compareKeys(floor, codec.key(leafRows(codec, first)[0] as R)) < 0)) throw malformed(codec.name);
}

function verifyLeaves<R>(
  codec: RowCodec<R>,
  olds: readonly Span[],
  news: readonly Span[],
  { role, check }: RowRules<R>,
  repeats: Repeats,
): void {
  let oldRows: readonly R[] | undefined;
  let oldOf: ((row: R) => R | undefined) | undefined;
  const newRows: R[] = [];
  for (const span of news) {
    const { node, size, last } = span;
    const verify = (isAnew: boolean): void => {
      const rows = leafRows(codec, node);
      if (node instanceof Link) repeats.read(node);
      checkSpan(codec, codec, rows, span);
      oldRows ??= rowsOf(codec, olds);
      if (codec.checkIds) for (const row of rows) newRows.push(row);
      if (!check) return;
      oldOf ??= finderIn(codec, oldRows);
      for (const row of rows) {
        const old = isAnew ? undefined : oldOf(row);
        if (!sameState(old as State | undefined, row as State)) check(row, old);
      }
    };
    if (last === undefined) verify(false);
    else {
      const key = `${idOf(node)} ${size} ${JSON.stringify(last)}`;
      const isRead = repeats.once(role, key, olds.length === 0, codec.isCopiedWhole, verify);
      if (!isRead && codec.isSorted) checkFloor(codec, 0, span);
    }
  }
  if (oldRows && repeats.checksIds) codec.checkIds?.(oldRows, newRows);
}

function rowsOf<R>(codec: RowCodec<R>, leaves: readonly Span[]): R[] {
  const rows: R[] = [];
  for (const { node } of leaves) for (const row of leafRows(codec, node)) rows.push(row);
  return rows;
}

/** Gives, for rows that come in their order, the old row with the same key. */
function finderIn<R>(codec: RowCodec<R>, rows: readonly R[]): (row: R) => R | undefined {
  let next = 0;
  if (codec.isSorted)
    return (row) => {
      for (; next < rows.length; next++) {
        const old = rows[next] as R;
        const order = old === row ? 0 : compareKeys(codec.key(old), codec.key(row));
        if (order >= 0) return order === 0 ? rows[next++] : undefined;
      }
      return undefined;
    };
  let places: Map<string, number> | undefined;
  const nameOf = (row: R): string => {
    const key = codec.key(row);
    return typeof key === "string" ? key : JSON.stringify(key);
  };
  return (row) => {
    if (next < rows.length && sameState(rows[next] as State, row as State)) return rows[next++];
    if (rows.length === 0) return undefined;
    places ??= new Map(rows.map((old, i) => [nameOf(old), i]));
    const found = places.get(nameOf(row));
    if (found === undefined) return undefined;
    next = found + 1;
    return rows[found];
  };
}
