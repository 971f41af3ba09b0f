import type { ObjectId } from "../../git/object.js";
import { headsOf } from "../../history/ancestry.js";
import { type Commit, makeCommit } from "../../history/commit.js";
import type { Graph } from "../../history/graph.js";
import { editLineage, type Lineage, mergeLineage } from "../../history/lineage.js";
import { planMerge } from "../../history/plan.js";
import { type Mergeable, mergeStates } from "../../type/contract.js";
import { type State, sameState } from "../../type/encoding/state.js";
import { type Clock, newStamp, type Stamp, withClock } from "../../type/stamp.js";
import { seededClock, seededRandom } from "../entropy.js";
import { type StoredState, store } from "./storage.js";

/** The replicas' clocks differ by up to this many steps, so a later edit may have the earlier stamp. */
const MAX_SKEW = 8;

export interface SimulatedVersion {
  readonly commit: Commit;
  readonly state: State;
  readonly stored: StoredState;
  /** The ids of its edits, in the order in which they were made. */
  readonly edits: readonly ObjectId[];
}

/** Stands in for one three-way merge of the plan, to watch it. */
export type MergeStep = (base: State, ours: State, theirs: State) => State;

/**
 * Makes versions as a store does, with the same commits, plan and merges, but synchronously and in memory.
 * It has no branches: a version never changes, and any can be built on. The same calls with the same seed
 * give the same commits.
 */
export class Simulator<V> implements Graph {
  readonly root: SimulatedVersion;
  readonly #type: Mergeable<V>;
  readonly #seed: number;
  readonly #versions = new Map<ObjectId, SimulatedVersion>();
  readonly #clocks: Clock[] = [];

  constructor(type: Mergeable<V>, seed: number) {
    this.#type = type;
    this.#seed = seed;
    this.root = this.#commit({ parents: [], generation: 0 }, type.initial, undefined, []);
  }

  get(id: ObjectId): Commit {
    return this.version(id).commit;
  }

  version(id: ObjectId): SimulatedVersion {
    return this.#versions.get(id) as SimulatedVersion;
  }

  /** The version after `change`. That is `parent` if nothing changed. */
  edit(replica: number, parent: SimulatedVersion, change: (value: V) => V): SimulatedVersion {
    return withClock(this.#clockOf(replica), () => {
      const view = change(this.#type.read(parent.state));
      const stamp = newStamp(parent.commit.clock);
      const state = this.#type.write(view, parent.state, stamp);
      if (sameState(state, parent.state)) return parent;
      return this.#commit(editLineage(this, parent.commit), state, stamp, parent.edits);
    });
  }

  /** The version with the edits of both. That is one of the two if it has them all. */
  merge(
    replica: number,
    ours: SimulatedVersion,
    theirs: SimulatedVersion,
    step?: MergeStep,
  ): SimulatedVersion {
    const parents = [ours.commit, theirs.commit];
    const heads = headsOf(this, parents);
    const complete = [ours, theirs].find(({ commit }) => String(commit.heads) === String(heads));
    if (complete) return complete;

    const { start, steps } = planMerge(this, heads);
    const stateOf = ({ id }: Commit): State => this.version(id).state;
    const merge: MergeStep = step ?? ((...states) => mergeStates(this.#type, ...states));
    const state = steps.reduce(
      (soFar, { base, theirs }) => merge(stateOf(base), soFar, stateOf(theirs)),
      stateOf(start),
    );
    const stamp = this.#clockOf(replica).stamp(Math.max(ours.commit.clock, theirs.commit.clock));
    const held = new Set([...ours.edits, ...theirs.edits]);
    const edits = [...this.#versions.keys()].filter((id) => held.has(id));
    return this.#commit(mergeLineage(this, parents, heads), state, stamp, edits);
  }

  #commit(
    lineage: Lineage,
    state: State,
    stamp: Stamp | undefined,
    held: readonly ObjectId[],
  ): SimulatedVersion {
    const stored = store(state);
    const { commit } = makeCommit({ ...lineage, tree: stored.id, replica: "r", message: "", stamp, time: 0 });
    const edits = commit.kind === "edit" ? [...held, commit.id] : held;
    const version = { commit, state, stored, edits };
    this.#versions.set(commit.id, version);
    return version;
  }

  #clockOf(replica: number): Clock {
    if (!this.#clocks[replica]) {
      const random = seededRandom(this.#seed + replica);
      const skew = random(MAX_SKEW);
      this.#clocks[replica] = seededClock(random, () => this.#versions.size + skew);
    }
    return this.#clocks[replica];
  }
}
