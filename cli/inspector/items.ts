import { types } from "node:util";
import { CanvasValue } from "../../mergeables/canvas/value.js";
import { GraphValue } from "../../mergeables/entities/graph.js";
import { EntitiesValue } from "../../mergeables/entities/value.js";
import { ListValue } from "../../mergeables/list.js";
import { type MapKey, MapValue } from "../../mergeables/map/value.js";
import { OpaqueValue } from "../../mergeables/opaque.js";
import { itemOf } from "../../mergeables/queue/pending.js";
import { PriorityQueueValue } from "../../mergeables/queue/priority-queue.js";
import { QueueValue } from "../../mergeables/queue/queue.js";
import { ClaimValue } from "../../mergeables/scalars/claim.js";
import { SetValue } from "../../mergeables/set/set.js";
import { TextValue } from "../../mergeables/text.js";
import { TreeValue } from "../../mergeables/tree/value.js";
import { readCell } from "../../src/type/encoding/cell.js";
import { isPlainObject } from "../../src/type/encoding/plain.js";
import { isPathKey } from "../../src/type/path.js";
import type { Row, Table } from "../../src/type/table.js";
import type { Key } from "./protocol.js";

export interface Item {
  readonly key: Key;
  readonly value: unknown;
  readonly label?: string;
  readonly depth?: number;
}

/** Any collection, seen as a sequence of parts that can be entered in the middle. */
export interface Items {
  readonly kind: string;
  readonly size: number;
  from(offset: number): Iterable<Item>;
  get(key: Key): Item | undefined;
  /** Of a collection that is sorted by key: the offset at which `key` is, or would be. */
  seek?(key: Key): number;
}

/** `undefined` for a value that has no parts. */
export function itemsOf(value: unknown): Items | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  if (value instanceof ClaimValue) return itemsOf(value.value);
  if (value instanceof TextValue || value instanceof CanvasValue || value instanceof OpaqueValue)
    return undefined;
  if (types.isDate(value) || types.isUint8Array(value)) return undefined;
  if (value instanceof MapValue) return mapParts(value);
  if (value instanceof TreeValue) return treeParts(value);
  if (value instanceof GraphValue) return named("graph", { vertices: value.vertices, edges: value.edges });
  if (value instanceof EntitiesValue) return named("entities", Object.fromEntries(value));
  if (value instanceof ListValue) return indexed("list", value.length, (index) => value.get(index));
  if (Array.isArray(value)) return indexed("array", value.length, (index) => value[index]);
  if (value instanceof SetValue)
    return positioned("set", value.table, ([member]) => ({ value: readCell(member) }));
  if (value instanceof QueueValue) return positioned("queue", value.table, (row) => ({ value: itemOf(row) }));
  if (value instanceof PriorityQueueValue) return priorityParts(value);
  if (value instanceof Map || value instanceof Set) return itemsOf([...value]);
  // A view of a user's type keeps its content in private.
  const { toJSON } = value as { toJSON?: unknown };
  if (!isPlainObject(value) && typeof toJSON === "function") return itemsOf(toJSON.call(value));
  return named("object", value as Record<string, unknown>);
}

function mapParts(map: MapValue<MapKey, unknown>): Items {
  return {
    kind: "map",
    size: map.size,
    *from(offset) {
      const first = map.table.at(offset);
      if (first) for (const [key, value] of map.range(first[0])) yield { key, value };
    },
    get(key) {
      const value = isPathKey(key) ? map.get(key) : undefined;
      return value !== undefined || (isPathKey(key) && map.has(key)) ? { key, value } : undefined;
    },
    seek: (key) => map.table.rank(key),
  };
}

function treeParts(tree: TreeValue<unknown>): Items {
  const depthOf = (id: string): number => {
    let depth = 0;
    for (let above = tree.parent(id); typeof above === "string"; above = tree.parent(above)) depth++;
    return depth;
  };
  return {
    kind: "tree",
    size: tree.size,
    *from(offset) {
      let index = 0;
      for (const [key, value] of tree) if (index++ >= offset) yield { key, value, depth: depthOf(key) };
    },
    get: (key) => (typeof key === "string" && tree.has(key) ? { key, value: tree.get(key) } : undefined),
  };
}

function priorityParts(queue: PriorityQueueValue<unknown, MapKey>): Items {
  return positioned("priorityQueue", queue.table, (row) => ({
    label: `priority ${JSON.stringify((row[0] as readonly MapKey[])[0])}`,
    value: itemOf(row),
  }));
}

function named(kind: string, fields: Readonly<Record<string, unknown>>): Items {
  const keys = Object.keys(fields);
  return {
    kind,
    size: keys.length,
    *from(offset) {
      for (const key of keys.slice(offset)) yield { key, value: fields[key] };
    },
    get: (key) => (Object.hasOwn(fields, String(key)) ? { key, value: fields[String(key)] } : undefined),
  };
}

function indexed(kind: string, size: number, at: (index: number) => unknown): Items {
  return numbered(kind, size, function* (offset) {
    for (let key = offset; key < size; key++) yield { key, value: at(key) };
  });
}

/** The rows before the offset stay unread. */
function positioned<R extends Row>(
  kind: string,
  table: Table<R>,
  show: (row: R) => Omit<Item, "key">,
): Items {
  return numbered(kind, table.size, function* (offset) {
    let key = offset;
    for (const row of table.rows(offset)) yield { key: key++, ...show(row) };
  });
}

function numbered(kind: string, size: number, from: Items["from"]): Items {
  const get = (key: Key): Item | undefined => {
    if (typeof key === "number" && Number.isInteger(key) && key >= 0 && key < size)
      for (const part of from(key)) return part;
    return undefined;
  };
  return { kind, size, from, get };
}
