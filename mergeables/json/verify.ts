import type { Verifier } from "../../src/type/contract.js";
import { readCell } from "../../src/type/encoding/cell.js";
import { malformed, type State, sameState } from "../../src/type/encoding/state.js";
import { verifySequence } from "../../src/type/sequence/sequence.js";
import { closeNode, contentAs, MAX_DEPTH, MEMBERS, openNode } from "./node.js";

/** What may stand at one depth may be too deep at another. */
const ROLES = Array.from({ length: MAX_DEPTH }, () => ({ array: {}, object: {} }));

/** Between any two such numbers there is room to count without overflow. */
const MAX_ORDER = 1e300;

export function verifyNode(before: State | undefined, after: State, verifier: Verifier, depth = 0): void {
  if (after === null || sameState(before, after)) return;
  const node = openNode(after);
  const { kind, stamp, content } = node;
  if (!sameState(closeNode(node), after)) throw malformed("JSON value");
  verifier.stamp(stamp);
  if (kind === "scalar") {
    verifier.cell(content);
    const value = readCell(content);
    if (
      !(value === null || typeof value === "string" || typeof value === "boolean" || Number.isFinite(value))
    )
      throw malformed("JSON value");
    return;
  }
  const role = ROLES[depth]?.[kind];
  if (!role) throw malformed("JSON value");
  const old = contentAs(kind, openNode(before ?? null));
  const verifyPart = (from: State | undefined, to: State): void => verifyNode(from, to, verifier, depth + 1);
  if (kind === "array") verifySequence(verifier, role, old, content, (_id, from, to) => verifyPart(from, to));
  else
    MEMBERS.verify(verifier, role, old, content, ([, incarnations, state, order], was) => {
      if (Math.abs(order) > MAX_ORDER) throw malformed("JSON object");
      verifier.entry(verifyPart, was && [was[1], was[2]], [incarnations, state]);
    });
}
