import { isObject, own, type State, sameState } from "../../src/type/encoding/state.js";

/** An item's index in the old array and in the new one. */
export interface Pair {
  readonly before: number;
  readonly after: number;
}

/** The indexes between two neighbouring pairs. */
export interface Unmatched {
  readonly olds: readonly number[];
  readonly news: readonly number[];
}

/** How many other items are looked at to learn which values are common. */
const SAMPLE = 64;
/** A value that more changed items than this share says nothing of which is which. It also bounds the work. */
const MAX_HOLDERS = 32;

/** The fields that commonly say which item this is. */
const NAMING = /^"(_id|uuid|key|name|title|label|text)"$/;

/** The leaves of an item, each with its path, and how much it says of the item's identity. */
type Traits = Map<string, number>;

function idOf(item: State | undefined): State | undefined {
  const id = isObject(item) ? own(item, "id") : undefined;
  return typeof id === "string" || typeof id === "number" ? id : undefined;
}

export function differInId(a: State | undefined, b: State | undefined): boolean {
  const [left, right] = [idOf(a), idOf(b)];
  return left !== undefined && right !== undefined && left !== right;
}

function traitsOf(item: State | undefined, path = "", traits: Traits = new Map()): Traits {
  if (typeof item === "object" && item !== null) {
    for (const [key, part] of Object.entries(item)) {
      const inner = Array.isArray(item) ? `${path}[]` : `${path}${JSON.stringify(key)}`;
      traitsOf(part, inner, traits.set(inner, 1 / 64));
    }
  } else if (path !== "") {
    // Strings tell things apart better than amounts do, and amounts better than switches.
    const weight = typeof item === "number" ? 2 : typeof item === "string" && item !== "" ? 4 : 1;
    traits.set(
      `${path}=${JSON.stringify(item)}`,
      weight * (path === '"id"' ? 256 : NAMING.test(path) ? 4 : 1),
    );
  }
  return traits;
}

/**
 * Pairs changed objects and arrays with what they were, the most alike first. Rare values count for more.
 * Within a gap any similarity will do. An item that also moved must have kept more than half of itself.
 */
export function pairAlike(
  olds: readonly State[],
  news: readonly State[],
  gaps: readonly Unmatched[],
  context: readonly State[],
): Pair[] {
  if (gaps.every((gap) => gap.news.length === 0) || gaps.every((gap) => gap.olds.length === 0)) return [];
  const changed = gaps.flatMap((gap) =>
    gap.olds.map((before) => ({ before, gap, traits: traitsOf(olds[before]) })),
  );
  const holders = new Map<string, typeof changed>();
  for (const old of changed) {
    for (const trait of old.traits.keys()) if (!holders.get(trait)?.push(old)) holders.set(trait, [old]);
  }
  const added = new Map(gaps.flatMap((gap) => gap.news.map((after) => [after, traitsOf(news[after])])));
  const counted = new Set(changed.map(({ before }) => olds[before]));
  const sample = context.slice(0, SAMPLE).filter((item) => !counted.has(item));
  // How many other items have each trait. Of the new items that have it, one may be the old item itself.
  const others = new Map<string, number>();
  const count = (items: Iterable<Traits>, first: number): void => {
    for (const traits of items) {
      for (const trait of traits.keys()) others.set(trait, (others.get(trait) ?? first - 1) + 1);
    }
  };
  count(added.values(), 0);
  count(
    sample.map((item) => traitsOf(item)),
    1,
  );
  const weigh = (traits: Traits, among: Traits): number => {
    let sum = 0;
    for (const [trait, weight] of traits) {
      if (among.has(trait)) sum += weight / ((holders.get(trait)?.length ?? 0) + (others.get(trait) ?? 0));
    }
    return sum;
  };

  const candidates: (Pair & { readonly score: number; readonly distance: number })[] = [];
  for (const gap of gaps) {
    for (const after of gap.news) {
      const traits = added.get(after) as Traits;
      const sharers = [...traits.keys()].map((trait) => holders.get(trait) ?? []);
      for (const old of new Set(sharers.filter(({ length }) => length <= MAX_HOLDERS).flat())) {
        const [was, is, score] = [olds[old.before], news[after], weigh(old.traits, traits)];
        const fits = differInId(was, is)
          ? old.gap === gap && sameState({ ...(was as object), id: 0 }, { ...(is as object), id: 0 })
          : old.gap === gap || score > weigh(old.traits, old.traits) / 2;
        const distance =
          old.gap === gap
            ? Math.abs(old.before - (gap.olds[0] as number) - after + (gap.news[0] as number))
            : olds.length + news.length;
        if (fits) candidates.push({ before: old.before, after, score, distance });
      }
    }
  }
  candidates.sort((a, b) => b.score - a.score || a.distance - b.distance);
  const [paired, taken] = [new Set<number>(), new Set<number>()];
  return candidates.filter(
    ({ before, after }) => !paired.has(before) && !taken.has(after) && paired.add(before) && taken.add(after),
  );
}
