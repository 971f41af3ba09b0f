import { invalidValue, within } from "../../src/errors.js";
import { checkType, type Mergeable, type Merger, mergeStates } from "../../src/type/contract.js";
import { defineType } from "../../src/type/define.js";
import { malformed, type State } from "../../src/type/encoding/state.js";
import { mergeSequences } from "../../src/type/sequence/merge.js";
import { readSequence, verifySequence, writeSequence } from "../../src/type/sequence/sequence.js";
import { diffNodes } from "./diff.js";
import { childrenOf, NODES, type NodeRow, type Nodes, ROOT } from "./nodes.js";
import { repairTree } from "./repair.js";
import { revertTree } from "./revert.js";
import { TreeValue } from "./value.js";
import { verifyShape } from "./verify.js";

const NOTHING: Merger = { initial: null, merge: () => null };

const CHILDREN: Merger = {
  initial: [],
  merge: (base, ours, theirs) =>
    mergeSequences(NOTHING, readSequence(base), readSequence(ours), readSequence(theirs)).toState(),
};

/**
 * A document tree whose nodes can move, and whose values merge as `values`. Of two moves of one node the later
 * wins, and so does the later of two that would make a cycle. A delete wins over changes to the nodes it saw.
 */
export function tree<V>(values: Mergeable<V>): Mergeable<TreeValue<V>> {
  checkType(values, "The argument of tree()");
  const nodesOf = (state: State): Nodes => NODES.read(state);
  const mergeNodes = (...states: [State, State, State]): State =>
    NODES.merge(
      ...states,
      (_id, base, ours, theirs) => ours && theirs && mergeNode(values, base, ours, theirs),
    );
  const self: Mergeable<TreeValue<V>> = defineType({
    builtIn: true,
    description: { kind: "tree", values: values.description },
    initial: [ROOT as State],
    read: (state) => new TreeValue(values, nodesOf(state)),
    write(view, previous, stamp) {
      if (!(view instanceof TreeValue))
        throw invalidValue("a value of tree(), such as tree(type).empty", view);
      return view.nodes.write(previous, (row, before) => {
        const [id, parent] = row;
        const old = before ? (before[3] as State) : values.initial;
        return [
          id,
          parent,
          before?.[1] === parent ? before[2] : stamp,
          id === null ? null : within(id, () => values.write(view.viewOf(row), old, stamp)),
          writeSequence(childrenOf(row), (before?.[4] ?? []) as State, stamp, () => null),
        ];
      });
    },
    merge: (base, ours, theirs) =>
      repairTree(
        nodesOf(mergeNodes(base, ours, theirs)),
        nodesOf(base),
        nodesOf(ours),
        nodesOf(theirs),
      ).btree.toState(),
    child(state, key) {
      const row = typeof key === "string" ? nodesOf(state).get(key) : undefined;
      return row && { type: values, state: row[3] as State };
    },
    diff: (before, after) => diffNodes(values, nodesOf(before), nodesOf(after)),
    verify(before, after, verifier) {
      NODES.verify(verifier, self, before, after, ([id, , moved, value, children], old) => {
        if (id !== null) {
          // A merge that puts a node at the top, for want of another place, gives it no stamp.
          if (moved !== "") verifier.stamp(moved);
          verifier.part(values, old?.[3] as State | undefined, value as State);
        }
        verifySequence(
          verifier,
          CHILDREN,
          (old?.[4] ?? []) as State,
          children as State,
          (_id, _old, state) => {
            if (state !== null) throw malformed("tree");
          },
        );
      });
      verifier.across(nodesOf, before, after, () => verifyShape(nodesOf(before), nodesOf(after)));
    },
    revert: (sides, reversal) => revertTree(self, sides, reversal),
  });
  return self;
}

function mergeNode(values: Merger, base: NodeRow | undefined, ours: NodeRow, theirs: NodeRow): NodeRow {
  const part = (type: Merger, column: 3 | 4): State =>
    mergeStates(
      type,
      base ? (base[column] as State) : type.initial,
      ours[column] as State,
      theirs[column] as State,
    );
  const stayed = (side: NodeRow): boolean => side[1] === base?.[1] && side[2] === base[2];
  const [id, parent, moved] = stayed(ours) || (!stayed(theirs) && theirs[2] > ours[2]) ? theirs : ours;
  return [id, parent, moved, id === null ? null : within(id, () => part(values, 3)), part(CHILDREN, 4)];
}
