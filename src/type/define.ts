import type { Mergeable, TypeDefinition } from "./contract.js";
import { Link } from "./encoding/chunk.js";
import { guard } from "./guard.js";
import { isRestoring } from "./revert.js";

const types = new WeakMap<object, Mergeable<unknown>>();

/** Makes a type, which nests in the built-in ones like any other. Its kind needs a slash: `"acme/multiset"`. */
export function defineType<V>(definition: TypeDefinition<V>): Mergeable<V> {
  // The mark is left off, or a user's definition that spreads a built-in type would have it.
  const { builtIn: _, ...type } = definition?.builtIn ? definition : guard(definition);
  Link.to([type.initial]).pin();
  const { write, restore } = type;
  const defined = Object.freeze({
    ...type,
    write: restore
      ? (...args: Parameters<typeof write>) => (isRestoring() ? restore : write)(...args)
      : write,
    get empty(): V {
      return type.read(type.initial);
    },
  });
  types.set(type.description, defined);
  return defined;
}

/** @internal The type that this very object describes. A container's description holds those of its parts. */
export function typeDescribedBy(description: object): Mergeable<unknown> | undefined {
  return types.get(description);
}
