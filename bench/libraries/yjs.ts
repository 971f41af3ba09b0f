import * as Y from "yjs";
import type { Patch } from "../../examples/replay/trace.js";
import { at, type Typists } from "./library.js";
import { libraryOf, type PeerDocument } from "./peer.js";

function splice(doc: Y.Doc, patches: readonly Patch[]): void {
  const text = doc.getText("text");
  doc.transact(() => {
    for (const [position, deleted, inserted] of patches) {
      if (deleted > 0) text.delete(position, deleted);
      if (inserted) text.insert(position, inserted);
    }
  });
}

function open(...parts: Uint8Array[]): PeerDocument {
  const doc = new Y.Doc();
  const map = doc.getMap<number>("map");
  for (const part of parts) Y.applyUpdateV2(doc, part);
  return {
    splice: (patches) => splice(doc, patches),
    set(entries) {
      doc.transact(() => {
        for (const [key, value] of entries) map.set(key, value);
      });
    },
    text: () => doc.getText("text").toString(),
    get: (key) => map.get(key),
    entries: () => map.toJSON(),
    encode: () => Y.encodeStateAsUpdateV2(doc),
    record(edit) {
      const before = Y.encodeStateVector(doc);
      edit();
      return Y.encodeStateAsUpdateV2(doc, before);
    },
    apply: (update) => Y.applyUpdateV2(doc, update),
  };
}

/** A keystroke's update is in the first encoding, which costs less for so little. */
function typists(count: number): Typists {
  const authors = Array.from({ length: count }, (_, agent) => {
    const doc = new Y.Doc();
    doc.clientID = agent + 1;
    return { doc, updates: [] as Uint8Array[] };
  });
  return {
    type(agent, patches) {
      const { doc, updates } = at(authors, agent);
      // With no listener, Yjs does not encode again what it receives.
      doc.once("update", (update: Uint8Array) => updates.push(update));
      splice(doc, patches);
    },
    receive(agent, author, start, end) {
      const { doc } = at(authors, agent);
      const updates = at(authors, author).updates.slice(start, end);
      doc.transact(() => {
        for (const update of updates) Y.applyUpdate(doc, update);
      });
    },
    text: (agent) => at(authors, agent).doc.getText("text").toString(),
  };
}

export default libraryOf({ open, typists });
