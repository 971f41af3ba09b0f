import type { ObjectId } from "../object.js";
import type { Keep } from "../pack/keep.js";

/** What no branch has taken by then is most likely a push that was refused, or a merge commit that nobody needs. */
const LIFETIME_MS = 5 * 60 * 1000;
/** Pinned packs cannot be combined, so the small ones among them are limited. */
const MAX_SMALL_PINS = 64;
const SMALL_PACK_OBJECTS = 4096;

interface Pin {
  readonly keep: Keep;
  /** Those of the pack's commits that are on no branch yet, with their parents. */
  readonly commits: Map<ObjectId, readonly ObjectId[]>;
  /** The parents of its commits that are not in the pack. All that the pack lacks is under these. */
  readonly bases: readonly ObjectId[];
  readonly isSmall: boolean;
  until: number;
}

/** The packs that were written here, and keep their `.keep` until a branch leads to all their commits. */
export class Pins {
  /** Oldest first. */
  #pins: Pin[] = [];
  #timer: NodeJS.Timeout | undefined;

  has(commit: ObjectId): boolean {
    return this.#pinOf(commit) !== undefined;
  }

  add(keep: Keep, commits: Map<ObjectId, readonly ObjectId[]>, objects: number): void {
    const bases = new Set<ObjectId>();
    for (const parents of commits.values()) for (const id of parents) if (!commits.has(id)) bases.add(id);
    const until = performance.now() + LIFETIME_MS;
    for (const pin of this.#follow([...bases]).pins) pin.until = until;
    this.#pins.push({ keep, commits, bases: [...bases], isSmall: objects < SMALL_PACK_OBJECTS, until });
    const small = this.#pins.filter(({ isSmall }) => isSmall);
    this.#giveUp((pin) => pin.commits.size === 0 || (small.length > MAX_SMALL_PINS && pin === small[0]));
    this.#watch();
  }

  /** The commits outside the pinned packs that all the rest of what `commit` leads to is under. It may be one itself. */
  basesOf(commit: ObjectId): ObjectId[] {
    const { pins, bases } = this.#follow([commit]);
    const lost = [...pins].filter(({ keep }) => !keep.isHeld());
    if (lost.length === 0) return bases;
    this.#giveUp((pin) => lost.includes(pin));
    return [commit];
  }

  /** For the tip of a branch. */
  releaseUnder(tip: ObjectId): void {
    const stack = [tip];
    for (let id = stack.pop(); id; id = stack.pop()) {
      for (const { commits } of this.#pins) {
        for (const parent of commits.get(id) ?? []) stack.push(parent);
        commits.delete(id);
      }
    }
    this.#release(new Set(this.#pins.filter(({ commits }) => commits.size === 0)));
  }

  releaseAll(): void {
    this.#release(new Set(this.#pins));
  }

  #pinOf(commit: ObjectId): Pin | undefined {
    return this.#pins.findLast(({ commits }) => commits.has(commit));
  }

  /** The pins that `commits` depend on, and the commits at which that search leaves them. */
  #follow(commits: ObjectId[]): { pins: Set<Pin>; bases: ObjectId[] } {
    const [pins, bases, met] = [new Set<Pin>(), [] as ObjectId[], new Set(commits)];
    for (const id of met) {
      const pin = this.#pinOf(id);
      if (!pin) bases.push(id);
      else if (!pins.has(pin)) for (const base of pin.bases) met.add(base);
      if (pin) pins.add(pin);
    }
    return { pins, bases };
  }

  /** The packs that build on one go with it, or a repack would leave their commits without their history. */
  #giveUp(isOver: (pin: Pin) => boolean): void {
    const over = new Set<Pin>();
    const isGivenUp = (id: ObjectId): boolean => over.has(this.#pinOf(id) as Pin);
    for (const pin of this.#pins)
      if (isOver(pin) || (over.size > 0 && pin.bases.some(isGivenUp))) over.add(pin);
    this.#release(over);
  }

  #release(pins: ReadonlySet<Pin>): void {
    this.#pins = this.#pins.filter((pin) => !pins.has(pin));
    for (const { keep } of [...pins].reverse()) keep.release();
    if (this.#pins.length > 0) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #watch(): void {
    if (this.#timer || this.#pins.length === 0) return;
    const next = Math.min(...this.#pins.map(({ until }) => until));
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.#giveUp(({ until }) => until <= performance.now());
      this.#watch();
    }, next - performance.now()).unref();
  }
}
