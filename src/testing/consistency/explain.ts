import { type Sentence, say } from "./bad-pattern.js";
import { type Event, precedes } from "./events.js";
import type { Level } from "./levels.js";
import type { Visibility } from "./visibility.js";

/** That `viewer` sees `write` at `level`. */
interface Sight {
  readonly viewer: Event;
  readonly write: Event;
  readonly level: Level;
}

interface Reason {
  readonly sentence: Sentence;
  readonly premises: readonly Sight[];
}

/** The steps by which the guarantees force a sight, each after those that it rests on. */
export function explain(visibility: Visibility, sight: Sight): Sentence[] {
  const steps: Sentence[] = [];
  const open = [sight];
  for (let next = open.pop(); next; next = open.pop()) {
    const { sentence, premises } = directReason(visibility, next) ?? indirectReason(visibility, next);
    steps.push(sentence);
    open.push(...premises);
  }
  return steps.reverse();
}

/** The viewer returned the write, or has it from its own session. */
function directReason(visibility: Visibility, sight: Sight): Reason | undefined {
  const { viewer, write, level } = sight;
  const sees = verbOf(visibility, sight);
  if (viewer.source === write)
    return { sentence: say`${viewer} ${sees} ${write}, whose value it returned.`, premises: [] };
  const ownWrites = level.guarantees.get("read-your-writes");
  if (ownWrites && precedes(write, viewer)) {
    const sentence = say`${viewer} ${sees} ${write}, an earlier write of its session (${ownWrites}).`;
    return { sentence, premises: [] };
  }

  let earliest: { premise: Sight; rule: string } | undefined;
  for (let earlier = viewer.previous; earlier; earlier = earlier.previous) {
    for (const from of visibility.levels) {
      const rule = from === level ? level.guarantees.get("monotonic-reads") : level.inherits;
      if (rule && visibility.view(earlier, from).has(write))
        earliest = { premise: { viewer: earlier, write, level: from }, rule };
    }
  }
  if (!earliest) return undefined;
  const { premise, rule } = earliest;
  const sentence = say`${viewer} ${sees} ${write}, as ${premise.viewer} did earlier in its session (${rule}).`;
  return { sentence, premises: [premise] };
}

/** The write came with a later one, for which there is a direct reason. */
function indirectReason(visibility: Visibility, sight: Sight): Reason {
  const { viewer, write, level } = sight;
  const sees = verbOf(visibility, sight);
  const isCausal = level.guarantees.has("causal");
  const brings = (later: Event): boolean =>
    (isCausal ? visibility.view(later, level).has(write) : precedes(write, later)) &&
    directReason(visibility, { viewer, write: later, level }) !== undefined;
  const later =
    viewer.source && brings(viewer.source)
      ? viewer.source
      : ([...visibility.view(viewer, level).descending()].find(brings) as Event);

  const seesLater: Sight = { viewer, write: later, level };
  if (isCausal) {
    const sentence = say`${viewer} ${sees} ${write}, because it sees ${later} and ${later} sees ${write} (causal).`;
    return { sentence, premises: [{ viewer: later, write, level }, seesLater] };
  }
  const sentence = say`${viewer} ${sees} ${write}, because it sees ${later}, a later write of the same session (monotonic-writes).`;
  return { sentence, premises: [seesLater] };
}

/** A read has one level, but a write has both. */
function verbOf({ levels }: Visibility, { viewer, level }: Sight): string {
  return levels.length > 1 && viewer.kind === "write" ? `${level.name}ly sees` : "sees";
}
