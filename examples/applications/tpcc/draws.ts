import type { Random } from "../random.js";

/** The specification's NURand, which favours some values from `min` to `max`. `shift` moves the favourites. */
export function skewed(random: Random, spread: number, min: number, max: number, shift = 0): number {
  return (((random.int(0, spread) | random.int(min, max)) + shift) % (max - min + 1)) + min;
}

const SYLLABLES = ["BAR", "OUGHT", "ABLE", "PRI", "PRES", "ESE", "ANTI", "CALLY", "ATION", "EING"];

/** The last name for a number from 0 to 999: a syllable for each digit. */
export function lastName(number: number): string {
  return Array.from(String(number).padStart(3, "0"), (digit) => SYLLABLES[Number(digit)]).join("");
}
