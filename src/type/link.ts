import { damaged } from "../errors.js";
import {
  type GitObject,
  makeObject,
  makeTree,
  type ObjectId,
  parseTree,
  type TreeEntry,
} from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import type { State } from "./state.js";

/**
 * The unit of storage: lines of JSON. A chunk without links is a blob. One with links is a tree that holds
 * the blob and the linked chunks, so that stock Git can reach all of them.
 */
export interface Chunk {
  readonly rows: readonly State[];
  readonly links: readonly Link[];
  /** The blob that describes the store. Only the root of a version has one. */
  readonly header: ObjectId | undefined;
  readonly bytes: number;
  /** What the rows were last found to be well formed as, so that a cached chunk is checked once. */
  checkedAs?: unknown;
}

/** Where stored chunks come from. */
export interface ChunkSource {
  readonly objects: ObjectSource;
  load(link: Link): Chunk;
}

/** A chunk that is in no store yet. */
export interface Draft {
  readonly chunk: Chunk;
  readonly objects: readonly GitObject[];
}

export const HEADER_FILE = "mrdt.json";
const DATA_FILE = "data.jsonl";
const LINK_KEY = "$chunk";
/** Far above what nested types and plain data can reach, and far below what overflows the stack. */
const MAX_DEPTH = 1000;

/** The links met so far by the `JSON.stringify` that is encoding a chunk. */
let collected: Link[] | undefined;

/** Refers to a chunk. It holds the chunk until a store does, and loads it from there afterwards. */
export class Link {
  #home: ChunkSource | Draft;
  #isPinned = false;

  constructor(
    readonly id: ObjectId,
    readonly kind: TreeEntry["kind"],
    home: ChunkSource | Draft,
  ) {
    this.#home = home;
  }

  /** `lines` may give the JSON of rows that hold no link, which saves encoding them again. */
  static to(rows: readonly State[], header?: ObjectId, lines: readonly (string | undefined)[] = []): Link {
    const links: Link[] = [];
    let text = "";
    collected = links;
    try {
      for (const [i, row] of rows.entries()) text += `${lines[i] ?? JSON.stringify(row)}\n`;
    } finally {
      collected = undefined;
    }
    const blob = makeObject("blob", Buffer.from(text));
    const chunk = { rows, links, header, bytes: blob.data.length };
    if (links.length === 0 && !header) return new Link(blob.id, "blob", { chunk, objects: [blob] });

    const entries: TreeEntry[] = links.map(({ id, kind }, i) => ({ name: linkName(i), id, kind }));
    entries.push({ name: DATA_FILE, id: blob.id, kind: "blob" });
    if (header) entries.push({ name: HEADER_FILE, id: header, kind: "blob" });
    const tree = makeTree(entries);
    return new Link(tree.id, "tree", { chunk, objects: [blob, tree] });
  }

  get home(): ChunkSource | Draft {
    return this.#home;
  }

  load(): Chunk {
    return "chunk" in this.#home ? this.#home.chunk : this.#home.load(this);
  }

  /** Lets go of the draft, now that `source` holds it. */
  settle(source: ChunkSource): void {
    if ("chunk" in this.#home && !this.#isPinned) this.#home = source;
  }

  /** Keeps the draft for good. A type's initial state serves many stores, and must depend on none. */
  pin(): void {
    if (!("chunk" in this.#home) || this.#isPinned) return;
    this.#isPinned = true;
    for (const link of this.#home.chunk.links) link.pin();
  }

  /** Outside `Link.to` this is a placeholder of the usual length, which serves to measure a state. */
  toJSON(): object {
    return { [LINK_KEY]: linkName(collected ? collected.push(this) - 1 : 0) };
  }
}

/** Whether the state that has this JSON may hold a link. */
export function mayHoldLink(json: string): boolean {
  return json.includes(`{"${LINK_KEY}"`);
}

function linkName(index: number): string {
  return String(index).padStart(3, "0");
}

/** Reads a chunk from the objects of `source`, with no cache. */
export function readChunk(source: ChunkSource, { id, kind }: Link): Draft {
  const objects = kind === "tree" ? [source.objects.mustGet(id, kind)] : [];
  const entries = new Map(objects.flatMap(parseTree).map((entry) => [entry.name, entry]));
  const blobId = kind === "tree" ? entries.get(DATA_FILE)?.id : id;
  if (!blobId) throw damaged(`tree ${id} has no ${DATA_FILE}`);
  const blob = source.objects.mustGet(blobId, "blob");
  const text = blob.data.toString();

  let rows: State[];
  try {
    rows = JSON.parse(`[${text.slice(0, -1).replaceAll("\n", ",")}]`);
  } catch (cause) {
    throw damaged(`blob ${blobId} is not JSON lines`, cause);
  }
  const links: Link[] = [];
  const revive = (parent: Record<string, unknown>, depth: number): void => {
    if (depth > MAX_DEPTH) throw damaged(`blob ${blobId} is nested too deeply`);
    for (const [key, value] of Object.entries(parent)) {
      if (typeof value !== "object" || value === null) continue;
      if (LINK_KEY in value) {
        const entry = entries.get(String(value[LINK_KEY]));
        if (!entry) throw damaged(`chunk ${id} links to a chunk that it does not hold`);
        const link = new Link(entry.id, entry.kind, source);
        links.push(link);
        parent[key] = link;
      } else revive(value as Record<string, unknown>, depth + 1);
    }
  };
  if (mayHoldLink(text)) revive(rows as never, 0);
  const chunk = { rows, links, header: entries.get(HEADER_FILE)?.id, bytes: blob.data.length };
  return { chunk, objects: [blob, ...objects] };
}
