import type { Path } from "../errors.js";
import type { Part } from "./mergeable.js";
import { encodePlain, isPlainObject } from "./plain.js";
import { own, type State } from "./state.js";

/** A state that changes whenever the value at `path` does, or `undefined` if nothing is there. */
export function stateAt(root: Part, path: Path): State | undefined {
  let part: Part | undefined = root;
  for (const [i, key] of path.entries()) {
    if (!part.type.child) return plainAt(part.type.read(part.state), path.slice(i));
    part = part.type.child(part.state, key);
    if (!part) return undefined;
  }
  return part.state;
}

function plainAt(root: unknown, path: Path): State | undefined {
  let value = root;
  for (const key of path) {
    if (!(Array.isArray(value) || isPlainObject(value)) || !Object.hasOwn(value, String(key)))
      return undefined;
    value = own(value as Record<string, unknown>, String(key));
  }
  return encodePlain(value);
}
