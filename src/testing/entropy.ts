import { Clock } from "../type/stamp.js";

/** Gives whole numbers below a bound. */
export type Random = (bound: number) => number;

/** Where simulated time starts, in milliseconds since 1970. */
const EPOCH = 1_700_000_000_000;

/** A linear congruential generator, of which only the high bits are used. */
export function seededRandom(seed: number): Random {
  let state = Math.imul(seed, 0x9e3779b1);
  return (bound) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

/** A clock whose stamps follow from `random` and `elapsed` alone. */
export function seededClock(random: Random, elapsed: () => number = () => 0): Clock {
  return new Clock({
    now: () => EPOCH + elapsed(),
    writerId: () => String(random(10 ** 8)).padStart(8, "0"),
  });
}
