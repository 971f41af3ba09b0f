import type { TrackingRefs } from "../sync/tracking-refs.js";
import type { Receiver } from "./receive.js";

/** What a transport is opened with. */
export interface TransportOptions {
  readonly url: URL;
  readonly token: string | undefined;
  readonly receiver: Receiver;
  readonly tracking: TrackingRefs;
}
