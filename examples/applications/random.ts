/** Repeatable draws. Every range includes both its ends. */
export interface Random {
  int(min: number, max: number): number;
  chance(probability: number): boolean;
  pick<T>(items: { readonly length: number; at(index: number): T | undefined }): T;
  /** One of the names, in proportion to its weight. */
  weighted<K extends string>(weights: Readonly<Record<K, number>>): K;
  shuffled<T>(items: readonly T[]): T[];
  /** Letters and digits. */
  text(minLength: number, maxLength?: number): string;
  digits(length: number): string;
}

const DIGITS = "0123456789";
const ALPHANUMERIC = `${DIGITS}ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz`;

export function seeded(seed: number): Random {
  const fraction = mulberry32(seed);
  const int = (min: number, max: number): number => min + Math.floor(fraction() * (max - min + 1));
  const string = (alphabet: string, length: number): string => {
    const codes: number[] = [];
    while (codes.length < length) codes.push(alphabet.charCodeAt(int(0, alphabet.length - 1)));
    return String.fromCharCode(...codes);
  };

  return {
    int,
    chance: (probability) => fraction() < probability,
    pick(items) {
      const item = items.at(int(0, items.length - 1));
      if (item === undefined) throw new RangeError("There is nothing to pick from.");
      return item;
    },
    weighted<K extends string>(weights: Readonly<Record<K, number>>): K {
      const names = Object.keys(weights) as K[];
      let rest = fraction() * names.reduce((total, name) => total + weights[name], 0);
      for (const name of names) {
        if (rest < weights[name]) return name;
        rest -= weights[name];
      }
      throw new RangeError("No name has a positive weight.");
    },
    shuffled: (items) =>
      items
        .map((item) => ({ item, place: fraction() }))
        .sort((a, b) => a.place - b.place)
        .map(({ item }) => item),
    text: (minLength, maxLength = minLength) => string(ALPHANUMERIC, int(minLength, maxLength)),
    digits: (length) => string(DIGITS, length),
  };
}

/** The Mulberry32 generator, as fractions from 0 up to 1. */
function mulberry32(seed: number): () => number {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x6d2b79f5) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}
