import { MrdtError, quote } from "../../errors.js";
import { show } from "../show.js";
import { Exclusions } from "./exclusions.js";
import {
  type AnyOperationSet,
  type InputsOf,
  type InvariantOptions,
  setupOf,
  type UntypedOptions,
  type ValueOf,
} from "./options.js";
import { repair } from "./repair.js";
import { describe, type InvariantReport } from "./report.js";
import { Search } from "./search.js";
import { violationOf } from "./steps.js";

/**
 * Tries every history of calls and syncs within some bounds, with the store's own plan and merges. It reports the
 * shortest that breaks an invariant, and the least coordination that removes all such. It is synchronous, gives
 * the same report every time, and does not throw for a violation: look at the verdict.
 */
export function checkInvariants<O extends AnyOperationSet>(
  options: InvariantOptions<O>,
): InvariantReport<ValueOf<O>, { [K in keyof InputsOf<O>]: InputsOf<O>[K] }>;
export function checkInvariants(options: UntypedOptions): InvariantReport {
  const setup = setupOf(options);
  const given = setup.calls.map(({ input }) => show(input));
  const search = new Search(setup);
  const declared = Exclusions.of(setup.policy, setup.calls);
  const { found, covered } = search.run(declared);
  const remedy = found && repair(search, declared, found);
  const changed = setup.calls.find(({ input, index }) => show(input) !== given[index]);
  if (changed) {
    const reason = `An input of ${quote(changed.operation)} was changed during the check. Operations must be pure: each call is made many times.`;
    throw new MrdtError("INVALID_ARGUMENT", reason);
  }

  const inputs = Object.keys(options.operations.operations).map(
    (name) => [name, setup.calls.filter(({ operation }) => operation === name).length] as const,
  );
  const { effective, refusals } = search.values;
  // A search that ended early may not have come to an operation's turn.
  const isWhole = !(remedy ? (remedy.fix?.covered.stopped ?? true) : covered.stopped);
  const idle = inputs
    .filter(([operation, count]) => isWhole && count > 0 && !effective.has(operation))
    .map(([operation]) => ({ operation, refusal: refusals.get(operation) }));
  if (isWhole && effective.size === 0) {
    const [refusal] = refusals.values();
    const hint = refusal === undefined ? "" : ` The first to be refused threw: ${refusal}`;
    throw new MrdtError("INVALID_ARGUMENT", `No call changed the value, so nothing was checked.${hint}`);
  }

  const data = {
    verdict: found ? "violation" : covered.stopped ? "stopped" : "none",
    bounds: { ...setup.bounds, inputs: Object.fromEntries(inputs) },
    covered,
    ...(found && { violation: violationOf(search, found) }),
    ...remedy,
    idle,
  } as const;
  return { ...data, text: describe(data) };
}
