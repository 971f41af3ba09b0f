import { MrdtError } from "../../errors.js";
import { Link } from "./chunk.js";
import { decodePlain, encodePlain, freezePlain } from "./plain.js";
import { MAX_INLINE, malformed, type State, sameState } from "./state.js";

/*
 * A cell is the state of one piece of plain data: its encoding, or a link to that if it is large.
 */

/** An immutable value is decoded once, so it keeps its identity, by which a write knows it unchanged. */
const views = new WeakMap<object, unknown>();

/** The plain data in a cell, or in what `encodePlain` gave. */
export function readCell(cell: State): unknown {
  const encoded = contentOf(cell);
  if (typeof encoded !== "object" || encoded === null) return encoded;
  if (views.has(encoded)) return views.get(encoded);
  const view = decodePlain(encoded);
  if (freezePlain(view)) views.set(encoded, view);
  return view;
}

/** A copy that is safe to hand to code that may mutate it. */
export function copyCell(cell: State): unknown {
  return decodePlain(contentOf(cell));
}

/** Plain data as a cell. Returns `previous` itself if that holds an equal value. */
export function writeCell(view: unknown, previous?: State): State {
  const old = previous === undefined ? undefined : contentOf(previous);
  if (typeof old === "object" && old !== null && view !== undefined && Object.is(views.get(old), view)) {
    return previous as State;
  }
  try {
    return cellOf(encodePlain(view), old, previous);
  } catch (error) {
    // The engine's limit on the length of a string comes before ours can be checked.
    if (!(error instanceof RangeError) && (error as { code?: unknown }).code !== "ERR_STRING_TOO_LONG")
      throw error;
    throw new MrdtError("TOO_LARGE", "this piece is far over the limit. Spread it over a collection.", {
      path: [],
    });
  }
}

function cellOf(encoded: State, old: State | undefined, previous: State | undefined): State {
  if (sameState(encoded, old)) return previous as State;
  // No character takes more than six in JSON.
  if (typeof encoded === "string" ? encoded.length < MAX_INLINE / 8 : typeof encoded !== "object")
    return encoded;
  return JSON.stringify(encoded).length > MAX_INLINE ? Link.to([encoded]) : encoded;
}

function contentOf(cell: State): State {
  const content = cell instanceof Link ? cell.load().rows[0] : cell;
  if (content === undefined) throw malformed("value");
  return content;
}
