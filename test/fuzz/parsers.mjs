import { createHash } from "node:crypto";
import { deflateSync, inflateSync } from "node:zlib";
import { ByteReader, ByteWriter } from "../../dist/src/git/bytes.js";
import { makeObject, makeTree, parseTree } from "../../dist/src/git/object.js";
import { Overlay } from "../../dist/src/git/object-source.js";
import { applyDelta, writeDelta } from "../../dist/src/git/pack/delta.js";
import { asDamage } from "../../dist/src/git/pack/quota.js";
import { receivePack } from "../../dist/src/git/pack/receive.js";
import { receiveParcel } from "../../dist/src/git/parcel/receive.js";
import { makeCommit } from "../../dist/src/history/commit.js";
import { parseReceiveRequest, parseUploadRequest } from "../../dist/src/hub/git-requests.js";
import { FLUSH, packet } from "../../dist/src/remote/http/pkt-line.js";
import { packFor, parcelFor } from "../../dist/src/remote/pack-objects.js";
import { Assembler, framesOf } from "../../dist/src/remote/ws/frames.js";
import { parseRequest, parseResponse } from "../../dist/src/remote/ws/messages.js";
import { Link } from "../../dist/src/type/encoding/chunk.js";
import { sortKeys } from "../../dist/src/type/encoding/state.js";
import { newStamp } from "../../dist/src/type/stamp.js";
import { mutate, mutateState, partsOf } from "./mutate.mjs";

/** How many inputs of a hundred each parser gets. */
export const SHARES = {
  packs: 6,
  parcels: 6,
  deltas: 18,
  "packet lines": 18,
  frames: 18,
  commits: 7,
  headers: 2,
  "chunks, by byte": 7,
  "chunks, by value": 18,
};

const LIMIT = 8 * 1024 * 1024;
const idle = () => {};

/**
 * For each parser, a function that makes one bad input and parses it. If that brings a commit, it gives its `tip` and
 * `objects`. `repo` has `commits`, and lacks the last edit of `sender`, which is `unsent`.
 */
export async function parsersFor({ repo, commits, sender, unsent }, r) {
  const pick = (items) => items[r(items.length)];
  const donors = commits.slice(-6).flatMap((commit) => partsOf(repo.stateOf(commit)));
  const header = repo.header.id;

  /** A commit in the place of `old`. Its stamp is its own, since a hub takes no stamp twice. */
  const forge = (old, fields, objects = []) => {
    const heads = old.kind === "merge" ? old.heads : undefined;
    const { object } = makeCommit({ ...old, heads, stamp: newStamp(old.clock), ...fields });
    return sent(object, objects);
  };
  const sent = (commit, objects = []) => ({
    commit,
    tip: commit.id,
    objects: new Overlay(new Map([commit, ...objects].map((object) => [object.id, object])), repo.objects),
  });
  const withRoot = (old, rows, headerId, more = []) => {
    const root = Link.to(rows, headerId);
    return forge(old, { tree: root.id }, [...more, ...draftsUnder(root)]);
  };
  const rowsOf = (commit) => repo.chunks.root(commit.tree).load().rows;

  const [tip, [parent]] = [unsent.id, unsent.parents];
  const pack = (await packFor(sender, [tip], [parent], idle)).subarray(0, -20);
  const parcel = await parcelFor(sender, [tip], [parent], idle);
  const reader = new ByteReader(parcel);
  const [count] = [reader.varint(), reader.varint()];
  const records = inflateSync(parcel.subarray(reader.position));

  const [base, target] = [0, 1].map(() => Buffer.from(JSON.stringify(rowsOf(pick(commits)))));
  const delta = written((out) => writeDelta(out, base, target));
  const requests = [
    [
      parseUploadRequest,
      packet(`want ${tip} thin-pack\n`),
      FLUSH,
      packet(`have ${parent}\n`),
      packet("done\n"),
    ],
    [
      parseReceiveRequest,
      packet(`${parent} ${tip} refs/heads/a\0report-status mrdt-claim=${tip}`),
      FLUSH,
      pack,
    ],
  ].map(([parse, ...parts]) => [parse, Buffer.concat(parts).subarray(0, 300)]);
  const messages = [
    [parseRequest, { tips: [["a", tip]], have: [parent], watch: true, push: ["a", null, tip] }],
    [parseRequest, { exclusive: ["a", parent, tip, tip, ["k"], true], remove: ["b", false], instalments: 9 }],
    [parseResponse, { reply: true, accepted: false, tips: [["a", null]], unreadable: [["b", "why"]] }],
  ];

  return {
    async packs() {
      const body = mutate(pack, r);
      const bytes = Buffer.concat([
        body,
        createHash("sha1")
          .update(r(20) ? body : pack)
          .digest(),
      ]);
      return { tip, objects: await receivePack(bytes, repo.objects, LIMIT, idle) };
    },
    async parcels() {
      const mutant = mutate(records, r);
      const bytes = r(10)
        ? written((out) => {
            out.varint(count);
            out.varint(mutant.length);
            out.bytes(deflateSync(mutant, { level: 1 }));
          })
        : mutate(parcel, r);
      return { tip, objects: await receiveParcel(bytes, repo.objects, LIMIT, idle) };
    },
    deltas() {
      try {
        applyDelta(base, mutate(delta, r));
      } catch (error) {
        throw asDamage("pack", error);
      }
    },
    "packet lines"() {
      const [parse, body] = pick(requests);
      parse(mutate(body, r));
    },
    frames() {
      const [parse, json] = pick(messages);
      const frame = r(2)
        ? mutate(framesOf(json, Buffer.from("parcel"))[0], r)
        : framesOf(mutateState(json, partsOf(json), r))[0];
      parse(new Assembler(1000).add(frame)?.json);
    },
    commits() {
      const [old, other] = [pick(commits), pick(commits)];
      if (r(2)) return sent(makeObject("commit", mutate(forge(old, {}).commit.data, r)));
      const id = pick([other.id, other.tree, header]);
      return forge(
        old,
        pick([
          { tree: id },
          { parents: [...old.parents.slice(r(2)), id] },
          { parents: old.parents.toReversed() },
          { heads: [id, ...old.heads.slice(r(2))] },
          { skip: id },
          { generation: old.generation + pick([1, -1]) },
          { reverses: { verb: pick(["Revert", "Undo", "Redo"]), commit: id } },
          { replica: pick(["", "a\tb", "é", "..", "x".repeat(201), other.replica]) },
          { time: pick([0, 999_999_999_999, 2 ** 63]) },
          { message: pick(["", "\n\nMrdt-Generation: 0", "x".repeat(70_000)]) },
          { stamp: newStamp(pick([2 ** 52, 2 ** 53 - 2 ** 48 - 1, 2 ** 53 - 2 ** 48, 2 ** 53 - 2])) },
        ]),
      );
    },
    headers() {
      const [old, json] = [pick(commits), JSON.parse(repo.header.data)];
      const field = mutateState(json.type.fields.value, partsOf(json.type), r);
      const wider = {
        ...json,
        type: { ...json.type, fields: { ...json.type.fields, [`f${r(1e9)}`]: field } },
      };
      const text = `${JSON.stringify(sortKeys(r(2) ? wider : mutateState(json, partsOf(json), r)), null, 2)}\n`;
      const blob = makeObject("blob", r(4) ? Buffer.from(text) : mutate(Buffer.from(text), r));
      return withRoot(old, rowsOf(old), blob.id, [blob]);
    },
    "chunks, by byte"() {
      const [old, made] = [pick(commits), []];
      const rewrite = ({ kind, id }) => {
        const object = repo.objects.get(id);
        const entries = kind === "tree" && r(6) ? parseTree(object) : [];
        const at = r(entries.length);
        const replaced = () =>
          r(8)
            ? { id: rewrite(entries[at]) }
            : pick([
                { id: pick(entries).id },
                { id: old.id },
                { id: old.tree, kind: "tree" },
                { kind: "tree" },
                { kind: "blob" },
              ]);
        made.push(
          entries.length > 0
            ? makeTree(entries.with(at, { ...entries[at], ...replaced() }))
            : makeObject(kind, mutate(object.data, r)),
        );
        return made.at(-1).id;
      };
      return forge(old, { tree: rewrite({ kind: "tree", id: old.tree }) }, made);
    },
    "chunks, by value"() {
      const old = pick(commits);
      const [state, ...receipts] = rowsOf(old);
      if (!r(8) || state.value === undefined)
        return withRoot(old, [mutateState([state, ...receipts], donors, r)].flat(), header);
      return withRoot(old, [{ ...state, value: mutateState(state.value, donors, r) }, ...receipts], header);
    },
  };
}

function draftsUnder({ home }) {
  return "chunk" in home ? [...home.objects, ...home.chunk.links.flatMap(draftsUnder)] : [];
}

function written(write) {
  const out = new ByteWriter();
  write(out);
  return out.view();
}
