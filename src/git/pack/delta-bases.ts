import type { GitObject, ObjectKind } from "../object.js";

/** The length of the samples by which an object's earlier versions are known. About one entry of a tree. */
const SAMPLE_BYTES = 32;
const MAX_BYTES = 16 * 1024 * 1024;
/** Each object counts this much beyond its size. */
const OVERHEAD_BYTES = 512;

/** An object that later ones may be deltas of. */
export interface Base {
  readonly object: GitObject;
  /** None if the object is not in this pack. */
  readonly offset: number | undefined;
  readonly depth: number;
  readonly samples: readonly number[];
}

/**
 * A change seldom touches both ends of a chunk, so the latest object that starts or ends like a new one
 * is nearly always the chunk that it replaced. That is its delta base, found with no knowledge of values.
 */
export class DeltaBases {
  readonly #bySample = new Map<number, Base>();
  /** Oldest first. */
  readonly #kept = new Set<Base>();
  #bytes = 0;

  /** The objects of this kind that have one of these samples. */
  like(kind: ObjectKind, samples: readonly number[]): Base[] {
    const alike: Base[] = [];
    for (const sample of samples) {
      const found = this.#bySample.get(sample);
      if (found?.object.kind === kind && !alike.includes(found)) alike.push(found);
    }
    return alike;
  }

  add(base: Base): void {
    if (base.samples.length === 0) return;
    for (const sample of base.samples) this.#bySample.set(sample, base);
    this.#kept.add(base);
    this.#bytes += base.object.data.length + OVERHEAD_BYTES;
    if (this.#bytes <= MAX_BYTES) return;
    for (const oldest of this.#kept) if (this.remove(oldest) < MAX_BYTES / 2) break;
  }

  /** Returns how many bytes are still kept. */
  remove(base: Base): number {
    for (const sample of base.samples) if (this.#bySample.get(sample) === base) this.#bySample.delete(sample);
    if (this.#kept.delete(base)) this.#bytes -= base.object.data.length + OVERHEAD_BYTES;
    return this.#bytes;
  }
}

/** A chunk's tree changes in its last entry along with any other, so its second entry is sampled too. */
export function samplesOf({ kind, data }: GitObject): number[] {
  const last = Math.max(0, data.length - SAMPLE_BYTES);
  if (kind === "blob") return [sample(data, 0, 1), sample(data, last, 2)];
  return kind === "tree" ? [sample(data, 0, 3), sample(data, SAMPLE_BYTES, 4), sample(data, last, 5)] : [];
}

function sample(data: Buffer, start: number, seed: number): number {
  let hash = seed << 8;
  const end = Math.min(start + SAMPLE_BYTES, data.length);
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ (data[at] as number), 0x01000193);
  return hash >> 2;
}
