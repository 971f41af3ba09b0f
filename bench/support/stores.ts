import {
  type MapValue,
  type Mergeable,
  map,
  openStore,
  type Replica,
  register,
  type Store,
  type StoreOptions,
  type TextValue,
} from "mrdt";
import type { Patch } from "../../examples/replay/trace.js";
import type { Entry } from "../libraries/library.js";

export type Numbers = MapValue<string, number>;

/** The later write wins, as in the peers' maps. */
export const NUMBERS: Mergeable<Numbers> = map<string, number>(register(0));

export const setting =
  (entries: readonly Entry[]) =>
  (numbers: Numbers): Numbers =>
    entries.reduce((result, [key, value]) => result.set(key, value), numbers);

export const splicing =
  (patches: readonly Patch[]) =>
  (text: TextValue): TextValue =>
    patches.reduce(
      (result, [position, deleted, inserted]) => result.splice(position, deleted, inserted),
      text,
    );

/** Opens a store, gives `work` one of its replicas, and closes it. */
export async function withReplica<V, T>(
  options: StoreOptions<V>,
  name: string,
  work: (replica: Replica<V>, store: Store<V>) => T | Promise<T>,
): Promise<T> {
  const store = await openStore(options);
  try {
    return await work(await store.replica(name), store);
  } finally {
    await store.close();
  }
}
