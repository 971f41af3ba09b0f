import * as Automerge from "@automerge/automerge";
import type { Patch } from "../../examples/replay/trace.js";
import { at, type Typists } from "./library.js";
import { libraryOf, type PeerDocument } from "./peer.js";

type Doc = Automerge.Doc<{ text: string; map: Record<string, number> }>;

const empty = (): Doc => Automerge.from({ text: "", map: {} });

function splice(doc: Doc, patches: readonly Patch[]): Doc {
  return Automerge.change(doc, (draft) => {
    for (const [position, deleted, inserted] of patches)
      Automerge.splice(draft, ["text"], position, deleted, inserted);
  });
}

function open(...parts: Uint8Array[]): PeerDocument {
  const [saved, ...updates] = parts;
  let doc: Doc = saved ? Automerge.load(saved) : empty();
  for (const update of updates) doc = Automerge.loadIncremental(doc, update);
  return {
    splice(patches) {
      doc = splice(doc, patches);
    },
    set(entries) {
      doc = Automerge.change(doc, ({ map }) => {
        for (const [key, value] of entries) map[key] = value;
      });
    },
    text: () => doc.text,
    get: (key) => doc.map[key],
    entries: () => doc.map,
    encode: () => Automerge.save(doc),
    record(edit) {
      const heads = Automerge.getHeads(doc);
      edit();
      return Automerge.saveSince(doc, heads);
    },
    apply(update) {
      doc = Automerge.loadIncremental(doc, update);
    },
  };
}

function typists(count: number): Typists {
  const origin = empty();
  const authors = Array.from({ length: count }, (_, agent) => ({
    doc: Automerge.clone(origin, { actor: (agent + 1).toString(16).padStart(32, "0") }),
    changes: [] as Automerge.Change[],
  }));
  return {
    type(agent, patches) {
      const typist = at(authors, agent);
      typist.doc = splice(typist.doc, patches);
      typist.changes.push(Automerge.getLastLocalChange(typist.doc) as Automerge.Change);
    },
    receive(agent, author, start, end) {
      const typist = at(authors, agent);
      [typist.doc] = Automerge.applyChanges(typist.doc, at(authors, author).changes.slice(start, end));
    },
    text: (agent) => at(authors, agent).doc.text,
  };
}

export default libraryOf({ open, typists });
