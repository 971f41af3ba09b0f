import { quote } from "../../errors.js";
import { checkNoClash } from "../../git/refs/branch-name.js";
import { HEADS } from "../../git/refs/refs.js";
import { checkRemoval, type Removal } from "../../repository/branch/remove.js";
import type { BranchList } from "../../repository/repository.js";
import type { TrackingRefs } from "../../sync/tracking-refs.js";
import { type PushResult, type RefUpdate, RemoteError, type Transport } from "../../sync/transport.js";
import { authorization } from "../credentials.js";
import type { TransportOptions } from "../options.js";
import { packFor } from "../pack-objects.js";
import type { Receiver } from "../receive.js";
import { type Advertisement, isHub } from "./advertisement.js";
import { Claims } from "./claims.js";
import { RefLister } from "./list-refs.js";
import { CLAIM, FORCE, INCOMPLETE, STALE } from "./pkt-line.js";
import { type Report, reasonOf, sendCommands } from "./receive-pack.js";
import { HttpClient } from "./request.js";
import { Download } from "./upload-pack.js";

export async function openGitHost({ url, token, receiver, tracking }: TransportOptions): Promise<Transport> {
  return new GitHost(new HttpClient(url, authorization(url, token), receiver.call), receiver, tracking);
}

/** A repository behind Git's smart HTTP protocol: a hub of ours, or any other host. */
class GitHost implements Transport {
  isPaced = false;
  readonly #http: HttpClient;
  readonly #receiver: Receiver;
  readonly #tracking: TrackingRefs;
  readonly #lister: RefLister;
  readonly #claims: Claims;

  constructor(http: HttpClient, receiver: Receiver, tracking: TrackingRefs) {
    this.#http = http;
    this.#receiver = receiver;
    this.#tracking = tracking;
    this.#lister = new RefLister(http, receiver);
    this.#claims = new Claims(http, receiver);
  }

  async fetch(): Promise<BranchList> {
    const receiver = this.#receiver;
    const advertised = await this.#lister.get("git-upload-pack");
    this.isPaced = !isHub(advertised);
    receiver.repo.git.objects.refresh();
    const download = new Download(this.#http, receiver, this.#tracking, advertised);
    const branches = await receiver.receive(advertised.tips, (tips) => download.objectsFor(tips));
    return { ...branches, isIncomplete: advertised.capabilities.has(INCOMPLETE) };
  }

  async push(update: RefUpdate, onSend?: () => void): Promise<PushResult> {
    const { branch, expected, next, claim } = update;
    const { call, repo } = this.#receiver;
    const advertised = await this.#lister.get("git-receive-pack", claim?.keys);
    const { tips, capabilities } = advertised;
    if (!tips.has(branch)) checkNoClash(branch, [...tips.keys()]);
    const terms = claim ? await this.#claims.terms(claim, advertised) : { commands: [], capabilities: [] };
    if (!terms) return "stale";
    if (tips.get(branch) !== expected) return "raced";
    // A branch that has moved on still holds the commit at which it was just fetched.
    const passed = [...(this.#tracking.tips() ?? [])].filter(([name]) => tips.has(name)).map(([, id]) => id);
    const haves = repo.knownCommits([...tips.values(), ...passed]);
    const pack = await packFor(repo, [next], haves, call.ticker("packing"), !capabilities.has("no-thin"));
    // Git moves the refs of a transaction in this order, so the branch never shows an edit that lacks its keys.
    const commands = [...terms.commands, { ref: HEADS + branch, from: expected, to: next }];
    onSend?.();
    const report = await sendCommands(this.#http, call, { ...terms, commands, pack, isOnce: !!claim });
    return report.refused.size === 0 ? "moved" : this.#whyRefused(update, report, advertised);
  }

  /** A hub of ours decides by itself whether the branch may go. For any other host, that is done here. */
  async remove(removal: Removal): Promise<void> {
    const { call } = this.#receiver;
    const { branch, force } = removal;
    const { tips, capabilities } = await this.#lister.get("git-receive-pack");
    if (!capabilities.has("delete-refs"))
      throw call.error("UNSUPPORTED", "cannot delete branches. If it is a hub, upgrade it");
    const decidesItself = capabilities.has(FORCE);
    if (!decidesItself) await this.#checkRemoval(removal, tips);
    const report = await sendCommands(this.#http, call, {
      commands: [{ ref: HEADS + branch, from: tips.get(branch) }],
      capabilities: decidesItself && force ? [FORCE] : [],
      isOnce: true,
    });
    if (report.refused.size > 0) throw call.declined(`${reasonOf(report)} ${report.notes}`, "FORBIDDEN");
  }

  async close(): Promise<void> {
    this.#http.close();
  }

  /** Throws, unless the push has only lost to another. */
  async #whyRefused(update: RefUpdate, report: Report, before: Advertisement): Promise<PushResult> {
    const { branch, expected, claim } = update;
    const { call } = this.#receiver;
    const [reason, { notes }] = [reasonOf(report), report];
    if (!report.refused.has(HEADS + branch)) {
      const what =
        `has published the edit ${claim?.edit} but refused its keys, though it promised an atomic push. ` +
        "So the edit was not exclusive: pull it, and revert it if need be. Make no exclusive updates there";
      throw new RemoteError(call.error("UNCONFIRMED", what, `${reason} ${notes}`), { isFinal: true });
    }
    if (reason === STALE) return "stale";
    // The ref that is in the way may be one that the host does not list.
    if (notes.includes(`exists; cannot create '${HEADS}${branch}'`) || reason === "refname conflict")
      throw call.error(
        "INVALID_NAME",
        `has a ref in the way of ${quote(branch)}. Choose another name`,
        notes,
      );
    if (/^(failed to (update ref|lock)|cannot lock ref|atomic transaction failed)/.test(reason))
      return "raced";
    if (!before.capabilities.has(CLAIM)) {
      // Other hosts word a lost race as they like, so look whether a ref has moved.
      const now = await this.#lister.get("git-receive-pack", claim?.keys);
      const hasKeyMoved = claim?.keys.some((key) => now.keys.get(key) !== before.keys.get(key));
      if (now.tips.get(branch) !== expected || hasKeyMoved) return "raced";
    }
    throw call.declined(`${reason} ${notes}`, "FORBIDDEN");
  }

  /** A symbolic ref is listed as a branch, but it keeps no edit alive, and to delete it deletes its target. */
  async #checkRemoval(removal: Removal, listed: Advertisement["tips"]): Promise<void> {
    const { call, repo } = this.#receiver;
    const { branch, force } = removal;
    const symbolic = await this.#lister.symbolicBranches();
    const target = symbolic?.get(branch);
    if (target !== undefined) {
      const what = `has ${quote(branch)} as a symbolic ref to ${quote(target)}, which Git would delete in its place. Remove it on the host`;
      throw call.error("UNSUPPORTED", what);
    }
    const twin = [...listed].find(([name, id]) => name !== branch && id === listed.get(branch))?.[0];
    if (!symbolic && !force && twin !== undefined) {
      const what = `does not say whether ${quote(branch)} and ${quote(twin)} are two branches, or two names of one. If they are two, force the removal`;
      throw call.error("UNMERGED", what);
    }
    const tips = new Map([...listed].filter(([name]) => !symbolic?.has(name)));
    checkRemoval(repo, removal, { tips, unreadable: new Map() }, quote(call.label));
  }
}
