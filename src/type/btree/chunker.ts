import { type Line, Link, lineOf } from "../encoding/chunk.js";
import { MAX_INLINE, type State } from "../encoding/state.js";
import {
  codecAt,
  type InnerRow,
  innerRowsOf,
  innerRowTo,
  leafRows,
  type Node,
  type RowCodec,
} from "./node.js";

/*
 * These numbers and `roll` are part of the format. A chunk never ends before it weighs one grain, and always at
 * MAX_WEIGHT. In between, each row ends it with the chance of its weight in a grain, so the mean is near two grains.
 * A leaf's row weighs its length in JSON. An inner row has a fixed weight, so long keys cannot make a tree tall.
 */
const GRAIN = 2048;
const MAX_WEIGHT = 16384;
const BRANCH_WEIGHT = 64;

/** Only the last node of a level has fewer. */
export const MIN_INNER_ROWS = GRAIN / BRANCH_WEIGHT;
export const MAX_INNER_ROWS = MAX_WEIGHT / BRANCH_WEIGHT;

interface OpenChunk {
  readonly rows: State[];
  readonly lines: string[];
  readonly links: Link[];
  weight: number;
}

/** What the chunker has worked out about a row. */
interface Measure extends Line {
  readonly weight: number;
  /** The row ends a chunk that weighs this much with it. */
  readonly endsAt: number;
  /** One chunk can be a leaf of two kinds of tree, which cut it differently. */
  readonly codec: RowCodec<unknown>;
}

/**
 * An edit changes a row or two of a chunk, and the next edit is often near. So a row keeps its measure, in a
 * hidden property. A `WeakMap` would cost the garbage collector more than it saves.
 */
const MEASURE = Symbol("measure");
/** A commit that measures more rows is a bulk load, and keeping the rest would only take memory. */
const MAX_KEPT_MEASURES = 1024;

type Row = State & { [MEASURE]?: Measure };

function measure(codec: RowCodec<unknown>, row: Row, height: number, linksBefore: number): Measure {
  const { json, links } = lineOf(row, linksBefore);
  const weight = height > 0 ? BRANCH_WEIGHT : links.length > 0 ? JSON.stringify(row).length : json.length;
  const { grain = GRAIN } = codec;
  const known = row[MEASURE]?.codec === codec ? row[MEASURE].endsAt : undefined;
  const endsAt = known ?? (roll(codec.key(row), height) % grain < weight ? grain : MAX_WEIGHT);
  return { json, links, linksBefore, weight, endsAt, codec };
}

/**
 * Cuts a tree into chunks at boundaries that its rows decide, so that equal rows give equal chunks whatever
 * edits led to them. A stored subtree is kept, unread, wherever a chunk would start with it anyway.
 */
export function chunkTree<R>(codec: RowCodec<R>, root: Node, rootHeight: number): State {
  const levels: OpenChunk[] = [];

  let measures = 0;

  const close = (height: number): void => {
    const { rows, lines, links } = levels[height] as OpenChunk;
    levels[height] = { rows: [], lines: [], links: [], weight: 0 };
    const link = Link.toEncoded(rows, lines, links);
    link.load().checkedAs = codecAt(codec, height);
    add(height + 1, innerRowTo(codecAt(codec, height), rows, link));
  };

  const add = (height: number, added: unknown): void => {
    while (levels.length <= height) levels.push({ rows: [], lines: [], links: [], weight: 0 });
    const open = levels[height] as OpenChunk;
    const row = added as Row;
    let line = row[MEASURE];
    if (
      line?.codec !== codecAt(codec, height) ||
      (line.linksBefore !== open.links.length && line.links.length > 0)
    ) {
      line = measure(codecAt(codec, height), row, height, open.links.length);
      if (measures++ < MAX_KEPT_MEASURES)
        Reflect.defineProperty(row, MEASURE, { value: line, writable: true });
    }
    open.rows.push(row);
    open.lines.push(line.json);
    open.weight += line.weight;
    for (const link of line.links) open.links.push(link);
    if (open.weight >= line.endsAt) close(height);
  };

  const isClear = (from: number, to: number): boolean => {
    for (let height = from; height < to; height++) if (levels[height]?.rows.length) return false;
    return true;
  };

  // Only the last subtree may have been ended by the end of the tree and not by a boundary.
  // `BTree.splice` never puts anything after it without copying it, so it is still the last.
  const visit = (node: Node, height: number): void => {
    if (height === 0) for (const row of leafRows(codec, node)) add(0, row);
    else {
      for (const innerRow of innerRowsOf(node)) {
        if (innerRow[2] instanceof Link && isClear(0, height)) add(height, innerRow);
        else visit(innerRow[2], height - 1);
      }
    }
  };
  visit(root, rootHeight);

  for (let height = 0; height < levels.length; height++) {
    const { rows, weight } = levels[height] as OpenChunk;
    if (isClear(height + 1, levels.length)) {
      if (height === 0 && weight < MAX_INLINE) return rows as State[];
      if (height > 0 && rows.length === 1) return rootState(codec, rows[0] as InnerRow, height - 1);
    }
    if (rows.length > 0) close(height);
  }
  return [];
}

/** A kept subtree may be a chain of single inner rows, or a small leaf, which a fresh build would not make. */
function rootState<R>(codec: RowCodec<R>, [, size, root]: InnerRow, height: number): State {
  if (height === 0) {
    const rows = leafRows(codec, root) as readonly State[];
    const weight = rows.reduce<number>((sum, row) => sum + JSON.stringify(row).length, 0);
    if (weight < MAX_INLINE) return rows;
  } else {
    const [only, second] = innerRowsOf(root);
    if (only && !second) return rootState(codec, only, height - 1);
  }
  return { height, size, root: root as Link };
}

/** FNV-1a over the key's JSON, with the final mix of MurmurHash3. */
function roll(key: State, height: number): number {
  const text = JSON.stringify(key);
  let hash = 0x811c9dc5 + height;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}
