interface Subsequence<M> {
  readonly match: M;
  readonly weight: number;
  readonly previous: Subsequence<M> | undefined;
}

/** The matches that keep their order and weigh the most. They come, and are returned, in their new order. */
export function increasingSubsequence<M extends { readonly before: number }>(
  matches: readonly M[],
  weigh: (match: M) => number = () => 1,
): readonly M[] {
  if (matches.every((match, i) => i === 0 || (matches[i - 1] as M).before < match.before)) return matches;
  const ranks = new Map(matches.toSorted((a, b) => a.before - b.before).map((match, i) => [match, i + 1]));
  // A Fenwick tree of the best subsequence that ends at or below each rank.
  const best: (Subsequence<M> | undefined)[] = [];
  const bestUpTo = (rank: number): Subsequence<M> | undefined => {
    let found: Subsequence<M> | undefined;
    for (let i = rank; i > 0; i -= i & -i) if ((best[i]?.weight ?? 0) > (found?.weight ?? 0)) found = best[i];
    return found;
  };
  for (const match of matches) {
    const rank = ranks.get(match) as number;
    const previous = bestUpTo(rank - 1);
    const subsequence = { match, previous, weight: (previous?.weight ?? 0) + weigh(match) };
    for (let i = rank; i <= matches.length; i += i & -i)
      if (subsequence.weight > (best[i]?.weight ?? 0)) best[i] = subsequence;
  }
  const kept: M[] = [];
  for (let subsequence = bestUpTo(matches.length); subsequence; subsequence = subsequence.previous)
    kept.push(subsequence.match);
  return kept.reverse();
}
