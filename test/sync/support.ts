import { hashKeys } from "../../src/sync/claims.js";
import { HUBS, ourHub, postgres, rawPush } from "../remote/hubs.js";

/** Pushes a replica's latest edit under some keys, as a call that fetched long ago would. Tells whether it won. */
export const claim = (store, { name, head }, remote, key, serializable = false) =>
  rawPush(store, remote, {
    branch: name,
    next: head,
    claim: { edit: head, keys: hashKeys(key), serializable },
  });

/** A hub whose `hold()` stops the next push that fits, and then resolves to the function that lets it go on. */
export async function holdingHub(options = {}) {
  const holds = [];
  const authorize = (push) => {
    const at = holds.findIndex(({ fits }) => fits(push));
    return at < 0 || new Promise((go) => holds.splice(at, 1)[0].resolve((allow = true) => go(allow)));
  };
  const hold = (fits = (_push) => true) => new Promise((resolve) => holds.push({ fits, resolve }));
  return { ...(await ourHub({ ...options, authorize })), hold };
}

/** The names of the kinds of remote that can be tested here. */
export const kindsOf = (all) => Object.keys(all).filter((kind) => postgres || !kind.includes("PostgreSQL"));

/** A hub over PostgreSQL only joins two of these, so few tests need it. */
export const BASIC_KINDS = kindsOf(HUBS).filter((kind) => kind !== "WebSocket over PostgreSQL");
