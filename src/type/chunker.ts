import { Link, mayHoldLink } from "./link.js";
import { type Branch, branchesOf, branchTo, leafRows, type Node, type Shape, shapeAt } from "./node.js";
import { MAX_INLINE, type State } from "./state.js";

/*
 * These numbers and `roll` are part of the format. A chunk never ends before MIN_WEIGHT and always at
 * MAX_WEIGHT. In between, each row ends it with the chance of its weight in SPREAD, so the mean is near 4,096.
 * A leaf's row weighs its length in JSON. A branch has a fixed weight, so long keys cannot make a tree tall.
 */
const MIN_WEIGHT = 1024;
const MAX_WEIGHT = 16384;
const SPREAD = 3072;
const BRANCH_WEIGHT = 64;

interface OpenChunk {
  rows: unknown[];
  lines: (string | undefined)[];
  weight: number;
}

/**
 * Cuts a tree into chunks at boundaries that its rows decide, so that equal rows give equal chunks whatever
 * edits led to them. A stored subtree is kept, unread, wherever a chunk would start with it anyway.
 */
export function chunkTree<R>(shape: Shape<R>, root: Node, rootHeight: number): State {
  const levels: OpenChunk[] = [];

  const close = (height: number): void => {
    const { rows, lines } = levels[height] as OpenChunk;
    levels[height] = { rows: [], lines: [], weight: 0 };
    add(height + 1, branchTo(shapeAt(shape, height), rows, Link.to(rows as State[], undefined, lines)));
  };

  const add = (height: number, row: unknown): void => {
    while (levels.length <= height) levels.push({ rows: [], lines: [], weight: 0 });
    const open = levels[height] as OpenChunk;
    const line = height === 0 ? JSON.stringify(row) : undefined;
    const weight = line?.length ?? BRANCH_WEIGHT;
    open.lines.push(line && !mayHoldLink(line) ? line : undefined);
    open.rows.push(row);
    open.weight += weight;
    if (open.weight < MIN_WEIGHT) return;
    if (open.weight >= MAX_WEIGHT || roll(shapeAt(shape, height).key(row), height) % SPREAD < weight)
      close(height);
  };

  const isClear = (from: number, to: number): boolean =>
    levels.every(({ rows }, height) => height < from || height >= to || rows.length === 0);

  // Only the last subtree may have been ended by the end of the tree and not by a boundary.
  // `Tree.splice` never puts anything after it without copying it, so it is still the last.
  const visit = (node: Node, height: number): void => {
    if (height === 0) for (const row of leafRows(shape, node)) add(0, row);
    else {
      for (const branch of branchesOf(node)) {
        if (branch[2] instanceof Link && isClear(0, height)) add(height, branch);
        else visit(branch[2], height - 1);
      }
    }
  };
  visit(root, rootHeight);

  for (let height = 0; height < levels.length; height++) {
    const { rows, weight } = levels[height] as OpenChunk;
    if (isClear(height + 1, levels.length)) {
      if (height === 0 && weight < MAX_INLINE) return rows as State[];
      if (height > 0 && rows.length === 1) return rootState(shape, rows[0] as Branch, height - 1);
    }
    if (rows.length > 0) close(height);
  }
  return [];
}

/** A kept subtree may be a chain of single branches, or a small leaf, which a fresh build would not make. */
function rootState<R>(shape: Shape<R>, [, size, root]: Branch, height: number): State {
  if (height === 0) {
    const rows = leafRows(shape, root) as readonly State[];
    const weight = rows.reduce<number>((sum, row) => sum + JSON.stringify(row).length, 0);
    if (weight < MAX_INLINE) return rows;
  } else {
    const [only, second] = branchesOf(root);
    if (only && !second) return rootState(shape, only, height - 1);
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
