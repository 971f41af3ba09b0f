import { readCell } from "../../src/type/encoding/cell.js";
import { isArray, isObject, malformed, type State } from "../../src/type/encoding/state.js";
import { Incarnations } from "../../src/type/incarnations.js";
import { readSequence } from "../../src/type/sequence/sequence.js";
import type { Stamp } from "../../src/type/stamp.js";
import { defineTable } from "../../src/type/table.js";

export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json };

/** Each level may be a chunk or two within the one above, and chunks nest at most 256 deep. */
export const MAX_DEPTH = 100;

/** One JSON value. The stamp is that of the edit which wrote the scalar, or began the container. */
export interface JsonNode {
  readonly kind: "scalar" | "object" | "array";
  readonly stamp: Stamp;
  /** A cell, the rows of members, or a sequence of nodes. */
  readonly content: State;
}

/** Members are stored by key, and shown by `order`. */
export type Member = readonly [key: string, incarnations: Incarnations, node: State, order: number];

export const MEMBERS = defineTable<Member>({
  name: "JSON object",
  builtIn: true,
  isRow: (row) =>
    row.length === 4 && typeof row[0] === "string" && Incarnations.is(row[1]) && typeof row[3] === "number",
});

/** The state `null` is a value that nobody has written. */
export function openNode(state: State): JsonNode {
  if (state === null) return { kind: "scalar", stamp: "", content: null };
  const [stamp, content, kind = "scalar"] = isArray(state) ? state : [];
  const isKind = kind === "scalar" || kind === "object" || kind === "array";
  if (typeof stamp !== "string" || content === undefined || !isKind) throw malformed("JSON value");
  return { kind, stamp, content };
}

export function closeNode({ kind, stamp, content }: JsonNode): State {
  return kind === "scalar" ? [stamp, content] : [stamp, content, kind];
}

/** What the node holds as a container of this kind: nothing, if it is of another. */
export function contentAs(kind: "object" | "array", node: JsonNode): State {
  return node.kind === kind ? node.content : [];
}

export function membersInOrder(content: State): Member[] {
  return Array.from(MEMBERS.read(content).rows()).sort((a, b) => a[3] - b[3]);
}

/** A container is decoded once, so what a change leaves alone keeps its identity, and a write skips it. */
const views = new WeakMap<object, Json>();
const decoded = new WeakMap<object, State>();

export function isViewOf(view: Json, state: State): boolean {
  return isArray(state) && views.get(state) === view;
}

/** Whether this came from `readNode`, and so is JSON that cannot change. */
export function isDecoded(value: object): boolean {
  return decoded.has(value);
}

/** What this was decoded from, if it came from `readNode`. */
export function contentBehind(value: object): State | undefined {
  return decoded.get(value);
}

export function readNode(state: State, depth = 0): Json {
  const { kind, content } = openNode(state);
  if (kind === "scalar") {
    const scalar = readCell(content) as State | undefined;
    if (scalar === undefined || isArray(scalar) || isObject(scalar)) throw malformed("JSON value");
    return scalar as Json;
  }
  const known = views.get(state as object);
  if (known) return known;
  if (depth >= MAX_DEPTH) throw malformed("JSON value");
  const view =
    kind === "array"
      ? Array.from(readSequence(content).rows(), ({ row }) => readNode(row[1] as State, depth + 1))
      : Object.fromEntries(membersInOrder(content).map(([key, , node]) => [key, readNode(node, depth + 1)]));
  views.set(state as object, Object.freeze(view));
  decoded.set(view, content);
  return view;
}
