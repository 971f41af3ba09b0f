import { damaged, MrdtError } from "../../errors.js";
import { utf8 } from "../../git/bytes.js";
import {
  type GitObject,
  makeObject,
  makeTree,
  type ObjectId,
  parseTree,
  type TreeEntry,
} from "../../git/object.js";
import type { ObjectSource } from "../../git/object-source.js";
import { footprintOf } from "./footprint.js";
import { ChunkRef, nestsDeeper, type State } from "./state.js";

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
  /** About how many bytes it takes on the heap. */
  readonly footprint: number;
  /** What the rows were last found to be well formed as, so that a cached chunk is checked once. */
  checkedAs: unknown;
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
export const LINK_KEY = "$chunk";
/** Far above what nested types and plain data can reach, and far below what overflows the stack. */
const MAX_DEPTH = 1000;
/** Of chunks within chunks. Each nested collection adds the height of its tree. */
export const MAX_CHUNK_DEPTH = 256;

/** A row as JSON. Links are named by their number within the chunk, so it holds only where `linksBefore` precede it. */
export interface Line {
  readonly json: string;
  readonly links: readonly Link[];
  readonly linksBefore: number;
}

const NO_LINKS: readonly Link[] = [];

/** The links met so far by the `JSON.stringify` in `lineOf`, and the number of the first. */
let collected: Link[] | undefined;
let firstLink = 0;

export function lineOf(row: State, linksBefore: number): Line {
  const links: Link[] = [];
  collected = links;
  firstLink = linksBefore;
  try {
    return { json: JSON.stringify(row), links: links.length > 0 ? links : NO_LINKS, linksBefore };
  } finally {
    collected = undefined;
  }
}

/** Refers to a chunk. It holds the chunk until a store does, and loads it from there afterwards. */
export class Link extends ChunkRef {
  #home: ChunkSource | Draft;
  #isPinned = false;

  constructor(
    readonly id: ObjectId,
    readonly kind: TreeEntry["kind"],
    home: ChunkSource | Draft,
  ) {
    super();
    this.#home = home;
  }

  static to(rows: readonly State[], header?: ObjectId): Link {
    const links: Link[] = [];
    const lines = rows.map((row) => {
      const line = lineOf(row, links.length);
      for (const link of line.links) links.push(link);
      return line.json;
    });
    return Link.toEncoded(rows, lines, links, header);
  }

  /** For rows whose lines and links are known already. */
  static toEncoded(
    rows: readonly State[],
    lines: readonly string[],
    links: readonly Link[],
    header?: ObjectId,
  ): Link {
    const blob = makeObject("blob", utf8(lines.concat("").join("\n")));
    const chunk = {
      rows,
      links,
      header,
      bytes: blob.data.length,
      footprint: 2 * blob.data.length + 150 * rows.length,
      checkedAs: undefined,
    };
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

  /** For a link into a store that was only a way to `source`. */
  moveTo(source: ChunkSource): void {
    this.#home = source;
  }

  /** Keeps the draft for good. A type's initial state serves many stores, and must depend on none. */
  pin(): void {
    if (!("chunk" in this.#home) || this.#isPinned) return;
    this.#isPinned = true;
    for (const link of this.#home.chunk.links) link.pin();
  }

  /** Outside `lineOf` this is a placeholder of the usual length, which serves to measure a state. */
  toJSON(): object {
    return { [LINK_KEY]: linkName(collected ? firstLink + collected.push(this) - 1 : 0) };
  }
}

const LINK_NAMES = Array.from({ length: 100 }, (_, index) => String(index).padStart(3, "0"));

function linkName(index: number): string {
  return LINK_NAMES[index] ?? String(index);
}

/** Encoding a stored chunk again shows that its objects hold nothing else, and that stock Git will accept them. */
export function canonical(link: Link): Draft {
  const chunk = link.load();
  if (chunk.bytes > MAX_DEPTH && nestsDeeper(chunk.rows, MAX_DEPTH))
    throw damaged(`chunk ${link.id} is nested too deeply`);
  const copy = Link.to(chunk.rows, chunk.header);
  if (copy.id !== link.id || copy.kind !== link.kind) throw damaged(`chunk ${link.id} is malformed`);
  return { chunk, objects: (copy.home as Draft).objects };
}

/** Reads a chunk from the objects of `source`, with no cache. One that would take more than `maxFootprint` is not parsed. */
export function readChunk(source: ChunkSource, { id, kind }: Link, maxFootprint = Infinity): Chunk {
  const entries = new Map<string, TreeEntry>();
  if (kind === "tree")
    for (const entry of parseTree(source.objects.mustGet(id, kind))) entries.set(entry.name, entry);
  const blobId = kind === "tree" ? entries.get(DATA_FILE)?.id : id;
  if (!blobId) throw damaged(`tree ${id} has no ${DATA_FILE}`);
  const blob = source.objects.mustGet(blobId, "blob");
  const footprint = footprintOf(blob.data);
  if (footprint > maxFootprint) {
    const reason = `Reading chunk ${id} would take about ${footprint} bytes of memory, more than this process can spare.`;
    throw new MrdtError("TOO_LARGE", `${reason} Start it with a larger --max-old-space-size.`);
  }
  const text = blob.data.toString();

  let rows: State[];
  try {
    rows = JSON.parse(`[${text.slice(0, -1).replaceAll("\n", ",")}]`);
  } catch (cause) {
    throw damaged(`blob ${blobId} is not JSON lines`, cause);
  }
  const links: Link[] = [];
  const revive = (value: object, depth: number): object => {
    if (depth > MAX_DEPTH) throw damaged(`blob ${blobId} is nested too deeply`);
    if (Array.isArray(value)) {
      for (let i = 0; i < value.length; i++)
        if (typeof value[i] === "object" && value[i] !== null) value[i] = revive(value[i], depth + 1);
    } else if (LINK_KEY in value) {
      const entry = typeof value[LINK_KEY] === "string" && entries.get(value[LINK_KEY]);
      if (!entry) throw damaged(`chunk ${id} links to a chunk that it does not hold`);
      const link = new Link(entry.id, entry.kind, source);
      links.push(link);
      return link;
    } else {
      for (const [key, part] of Object.entries(value))
        if (typeof part === "object" && part !== null)
          (value as Record<string, object>)[key] = revive(part, depth + 1);
    }
    return value;
  };
  if (text.includes(`"${LINK_KEY}":`)) revive(rows, 0);
  return {
    rows,
    links,
    header: entries.get(HEADER_FILE)?.id,
    bytes: blob.data.length,
    footprint,
    checkedAs: undefined,
  };
}
