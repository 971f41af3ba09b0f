import { protocolError } from "../../errors.js";
import { isObjectId, type ObjectId } from "../../git/object.js";
import type { RefUpdate } from "../../sync/transport.js";
import { isPlainObject } from "../../type/encoding/plain.js";

/** The WebSocket subprotocol. docs/protocol.md describes it. */
export const SUBPROTOCOL = "mrdt.1";
/** What a client is told whose handshake arrives as a plain request. */
export const NO_UPGRADE: string =
  "The WebSocket handshake reached the hub without its Upgrade. A proxy must pass that on: in nginx, set " +
  "proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection upgrade. " +
  "A server of your own must call handleUpgrade. Or else use an http(s):// address.";

/** From a client. A parcel comes with `push` or `exclusive`. */
export interface Request {
  /** In the first request: the hub's branches as the client last saw them. It has these commits. */
  readonly tips?: readonly (readonly [name: string, tip: ObjectId])[];
  /** Further commits that the client has. */
  readonly have?: readonly ObjectId[];
  /** Send changes unasked from now on. */
  readonly watch?: boolean;
  /** Send a backlog in instalments of about so many bytes from now on. */
  readonly instalments?: number;
  readonly remove?: readonly [branch: string, force: boolean];
  readonly push?: readonly [branch: string, expected: ObjectId | null, next: ObjectId];
  /** A push with a claim. It has a field of its own, so that a hub which knows no claims does not take it as a plain one. */
  readonly exclusive?: readonly [
    branch: string,
    expected: ObjectId | null,
    next: ObjectId,
    edit: ObjectId,
    keys: readonly string[],
    serializable: boolean,
  ];
}

/** From the hub. A parcel comes with `tips` or `reached`, if the client lacks anything. */
export interface Response {
  /** Whether this answers the oldest open request. */
  readonly reply?: boolean;
  readonly accepted?: boolean;
  /** The push was not accepted because its claim can no longer win. */
  readonly stale?: boolean;
  /** Why the push was declined, other than by a lost race. */
  readonly declined?: string;
  /** The parcel is an instalment of a backlog, and leads up to these commits. The tips follow. */
  readonly reached?: readonly ObjectId[];
  /** The branches that differ from what the client was last told. `null` for one that is gone. */
  readonly tips?: readonly (readonly [name: string, tip: ObjectId | null])[];
  /** All branches that the hub cannot read, and why. */
  readonly unreadable?: readonly (readonly [name: string, reason: string])[];
  /** The hub ends the connection for this reason. */
  readonly error?: string;
}

type Check = (value: unknown) => boolean;

const isString: Check = (value) => typeof value === "string";
const isBoolean: Check = (value) => typeof value === "boolean";
const isIdOrNull: Check = (value) => value === null || isObjectId(value);
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);
const tupleOf =
  (...checks: Check[]): Check =>
  (value) =>
    Array.isArray(value) && value.length === checks.length && checks.every((check, i) => check(value[i]));

/** Unknown fields are ignored, so that later releases can add some. */
function parser<T>(fields: { readonly [K in keyof T]-?: Check }): (message: unknown) => T {
  return (message) => {
    if (!isPlainObject(message)) throw protocolError("a message is not an object");
    for (const [name, check] of Object.entries<Check>(fields)) {
      if (message[name] !== undefined && !check(message[name]))
        throw protocolError(`a message's ${name} is malformed`);
    }
    return message as T;
  };
}

export const parseRequest: (message: unknown) => Request = parser<Request>({
  tips: listOf(tupleOf(isString, isObjectId)),
  have: listOf(isObjectId),
  watch: isBoolean,
  instalments: (value) => typeof value === "number" && value > 0,
  remove: tupleOf(isString, isBoolean),
  push: tupleOf(isString, isIdOrNull, isObjectId),
  exclusive: tupleOf(isString, isIdOrNull, isObjectId, isObjectId, listOf(isString), isBoolean),
});

export function pushRequest({ branch, expected, next, claim }: RefUpdate): Request {
  const push = [branch, expected ?? null, next] as const;
  return claim ? { exclusive: [...push, claim.edit, claim.keys, claim.serializable] } : { push };
}

export function updateOf({ push, exclusive }: Request): RefUpdate | undefined {
  const move = exclusive ?? push;
  const claim = exclusive && { edit: exclusive[3], keys: exclusive[4], serializable: exclusive[5] };
  return move && { branch: move[0], expected: move[1] ?? undefined, next: move[2], claim };
}

export const parseResponse: (message: unknown) => Response = parser<Response>({
  reply: isBoolean,
  accepted: isBoolean,
  stale: isBoolean,
  declined: isString,
  reached: listOf(isObjectId),
  tips: listOf(tupleOf(isString, isIdOrNull)),
  unreadable: listOf(tupleOf(isString, isString)),
  error: isString,
});
