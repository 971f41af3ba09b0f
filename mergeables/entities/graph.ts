import { checkOptions, invalidValue } from "../../src/errors.js";
import { checkType, type Mergeable } from "../../src/type/contract.js";
import { defineType } from "../../src/type/define.js";
import { revertView } from "../../src/type/revert.js";
import { INSPECT, type InspectArguments } from "../inspect.js";
import type { MapKey, MapValue } from "../map/value.js";
import { register } from "../scalars/register.js";
import { entities } from "./type.js";
import type { EntitiesValue } from "./value.js";

type Parts<V, E> = EntitiesValue<{ vertices: V; edges: E }>;

/** An immutable directed graph. Vertices are named by keys, as a map's entries are. */
export class GraphValue<K extends MapKey, V, E> implements Iterable<[K, V]> {
  /** @internal */
  readonly parts: Parts<V, E>;

  /** @internal */
  constructor(parts: Parts<V, E>) {
    this.parts = parts;
  }

  get vertices(): MapValue<K, V> {
    return this.parts.get("vertices") as MapValue<K, V>;
  }

  get edges(): MapValue<readonly [from: K, to: K], E> {
    return this.parts.get("edges") as MapValue<readonly [K, K], E>;
  }

  /** Adds a vertex or sets its value. Without `value`, it keeps the one it has, or gets the empty one. */
  addVertex(vertex: K, ...value: [value?: V]): GraphValue<K, V, E> {
    return new GraphValue(
      this.parts.update("vertices", vertex, (old) => (value.length > 0 ? (value[0] as V) : old)),
    );
  }

  /** Deletes its edges too. */
  deleteVertex(vertex: K): GraphValue<K, V, E> {
    return new GraphValue(this.parts.delete("vertices", vertex));
  }

  /** As `addVertex`. Both ends must be there. */
  addEdge(from: K, to: K, ...value: [value?: E]): GraphValue<K, V, E> {
    return new GraphValue(
      this.parts.update("edges", [from, to], (old) => (value.length > 0 ? (value[0] as E) : old)),
    );
  }

  deleteEdge(from: K, to: K): GraphValue<K, V, E> {
    return new GraphValue(this.parts.delete("edges", [from, to]));
  }

  successors(vertex: K): K[] {
    return this.parts.keysOwnedBy("edges", vertex, 0).map((edge) => (edge as [K, K])[1]);
  }

  predecessors(vertex: K): K[] {
    return this.parts.keysOwnedBy("edges", vertex, 1).map((edge) => (edge as [K, K])[0]);
  }

  /** The vertices, each with its value. */
  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.vertices.entries();
  }

  toJSON(): { vertices: [K, V][]; edges: [readonly [K, K], E][] } {
    return { vertices: [...this.vertices], edges: [...this.edges] };
  }

  /** @internal */
  [INSPECT](...[depth, options, print]: InspectArguments): string {
    return `Graph ${print({ vertices: this.vertices, edges: this.edges }, { ...options, depth })}`;
  }
}

export interface GraphOptions<V, E> {
  /** The type of a vertex's value. By default it is a register that starts as `null`. */
  readonly vertices?: Mergeable<V>;
  /** The same, for an edge's. */
  readonly edges?: Mergeable<E>;
}

/** A directed graph in which no edge outlives its vertices, even if it was added concurrently. */
export function graph<K extends MapKey = MapKey, V = unknown, E = unknown>(
  options: GraphOptions<V, E> = {},
): Mergeable<GraphValue<K, V, E>> {
  checkOptions(options, ["vertices", "edges"], "graph()");
  const { vertices = register(null as V), edges = register(null as E) } = options;
  checkType(vertices, "The vertices of graph()");
  checkType(edges, "The edges of graph()");
  const parts = entities({ vertices, edges }, { edges: ["vertices", "vertices"] }) as Mergeable<Parts<V, E>>;
  return defineType({
    ...parts,
    builtIn: true,
    description: { kind: "graph", fields: { vertices: vertices.description, edges: edges.description } },
    read: (state) => new GraphValue(parts.read(state)),
    revert: (sides, reversal) => new GraphValue(revertView(parts, sides, reversal)),
    write(view, previous, stamp) {
      if (!(view instanceof GraphValue))
        throw invalidValue("a value of graph(), such as graph().empty", view);
      return parts.write(view.parts, previous, stamp);
    },
  });
}
