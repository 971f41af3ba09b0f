import { LoroDoc, type LoroText } from "loro-crdt";
import type { Patch } from "../../examples/replay/trace.js";
import { at, type Typists } from "./library.js";
import { libraryOf, type PeerDocument } from "./peer.js";

function splice(doc: LoroDoc, text: LoroText, patches: readonly Patch[]): void {
  for (const [position, deleted, inserted] of patches) {
    if (deleted > 0) text.delete(position, deleted);
    if (inserted) text.insert(position, inserted);
  }
  doc.commit();
}

function open(...parts: Uint8Array[]): PeerDocument {
  const doc = new LoroDoc();
  if (parts.length > 1) doc.importBatch(parts);
  else if (parts[0]) doc.import(parts[0]);
  const map = doc.getMap("map");
  return {
    splice: (patches) => splice(doc, doc.getText("text"), patches),
    set(entries) {
      for (const [key, value] of entries) map.set(key, value);
      doc.commit();
    },
    text: () => doc.getText("text").toString(),
    get: (key) => map.get(key),
    entries: () => map.toJSON(),
    // A snapshot opens sooner. Updates are quicker to write, and to merge with concurrent ones.
    encode: (speed) => doc.export({ mode: speed === "to open" ? "snapshot" : "update" }),
    record(edit) {
      const from = doc.oplogVersion();
      edit();
      return doc.export({ mode: "update", from });
    },
    apply: (update) => void doc.import(update),
  };
}

/** Nothing is exported until it is wanted, and then as one update. */
function typists(count: number): Typists {
  const authors = Array.from({ length: count }, (_, agent) => {
    const doc = new LoroDoc();
    doc.setPeerId(agent + 1);
    // `counters[n]` is the number of operations in the first n transactions: one for each character.
    return { doc, peer: doc.peerIdStr, text: doc.getText("text"), counters: [0] };
  });
  return {
    type(agent, patches) {
      const { doc, text, counters } = at(authors, agent);
      splice(doc, text, patches);
      const before = at(counters, counters.length - 1);
      counters.push(patches.reduce((sum, [, deleted, inserted]) => sum + deleted + inserted.length, before));
    },
    receive(agent, author, start, end) {
      const { doc, peer, counters } = at(authors, author);
      const counter = at(counters, start);
      const spans = [{ id: { peer, counter }, len: at(counters, end) - counter }];
      at(authors, agent).doc.import(doc.export({ mode: "updates-in-range", spans }));
    },
    text: (agent) => at(authors, agent).text.toString(),
  };
}

export default libraryOf({ open, typists });
