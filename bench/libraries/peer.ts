// The peers leave storage to their users. All get the same: a saved document, and a log of later updates.
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Patch } from "../../examples/replay/trace.js";
import { flushDirectory, writeDurably } from "../support/files.js";
import type { Entry, Library, OpenMap, Transactions, Typists } from "./library.js";

export interface PeerDocument {
  /** One transaction. */
  splice(patches: readonly Patch[]): void;
  /** One transaction. */
  set(entries: readonly Entry[]): void;
  text(): string;
  get(key: string): unknown;
  entries(): Record<string, unknown>;
  /** All of it, in the encoding that is best for `speed`, if the library has a choice. */
  encode(speed: "to save" | "to open" | "to merge"): Uint8Array;
  /** The update that holds what `edit` does. */
  record(edit: () => void): Uint8Array;
  apply(update: Uint8Array): void;
}

export interface Peer {
  /** A new document, or a saved one with the updates that follow it. */
  open(...parts: Uint8Array[]): PeerDocument;
  typists(count: number): Typists;
}

export function libraryOf(peer: Peer): Library {
  const read = (dir: string, name: string): Uint8Array => readFileSync(join(dir, name));
  const save = (dir: string, files: Readonly<Record<string, Uint8Array>>): void => {
    for (const [name, data] of Object.entries(files)) writeDurably(join(dir, name), data, "w");
    flushDirectory(dir);
  };
  const change = (document: PeerDocument, transactions: Transactions): void => {
    for (const entries of transactions) document.set(entries);
  };
  const mapOf = (dir: string, document: PeerDocument): OpenMap => ({
    get: (key) => document.get(key),
    entries: () => new Map(Object.entries(document.entries())),
    merge: async (other) => document.apply(read(dir, `update-${other}`)),
    close: async () => {},
  });

  return {
    async saveText(dir, patches) {
      const document = peer.open();
      document.splice(patches);
      save(dir, { document: document.encode("to save") });
    },
    readText: async (dir) => peer.open(read(dir, "document")).text(),
    async saveMap(dir, entries) {
      const document = peer.open();
      document.set(entries);
      save(dir, { document: document.encode("to save") });
    },
    async prepareMap(dir, entries, ours, ...others) {
      const document = peer.open();
      document.set(entries);
      for (const [index, theirs] of others.entries()) {
        const other = peer.open(document.encode("to open"));
        save(dir, { [`update-${index}`]: other.record(() => change(other, theirs)) });
      }
      change(document, ours);
      save(dir, {
        document: document.encode(others.length > 0 ? "to merge" : "to open"),
        log: new Uint8Array(),
      });
    },
    async openMap(dir) {
      // No benchmark logs more than one update.
      const isLogged = statSync(join(dir, "log"), { throwIfNoEntry: false })?.size;
      return mapOf(dir, peer.open(read(dir, "document"), ...(isLogged ? [read(dir, "log")] : [])));
    },
    async openMerged(dir) {
      const update = read(dir, "update-0");
      const document = peer.open(read(dir, "document"), update);
      writeDurably(join(dir, "log"), update, "a");
      return mapOf(dir, document);
    },
    typists: async (count) => peer.typists(count),
  };
}
