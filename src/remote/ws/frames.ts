import type { WebSocket } from "ws";
import { protocolError, tooLarge } from "../../errors.js";

/*
 * A message is the lengths of its JSON and of its parcel in four bytes each, then the JSON, then the parcel.
 * It is cut into binary frames, so that a large one shows progress and never fills the socket's buffer.
 */

export const FRAME_BYTES = 256 * 1024;
const PREFIX_BYTES = 8;
const MAX_JSON_BYTES = 4 * 1024 * 1024;

export interface Message {
  readonly json: unknown;
  readonly parcel: Buffer;
}

export function framesOf(json: object, parcel: Buffer = Buffer.alloc(0)): Buffer[] {
  const text = Buffer.from(JSON.stringify(json));
  const whole = Buffer.concat([Buffer.alloc(PREFIX_BYTES), text, parcel]);
  whole.writeUInt32BE(text.length, 0);
  whole.writeUInt32BE(parcel.length, 4);
  const count = Math.ceil(whole.length / FRAME_BYTES);
  return Array.from({ length: count }, (_, i) => whole.subarray(i * FRAME_BYTES, (i + 1) * FRAME_BYTES));
}

/** Sends each frame once the one before has left. */
export async function sendFrames(
  socket: WebSocket,
  frames: readonly Buffer[],
  onSent: (done: number, total: number) => void,
): Promise<void> {
  const total = frames.reduce((sum, frame) => sum + frame.length, 0);
  let done = 0;
  for (const frame of frames) {
    await new Promise<void>((resolve, reject) =>
      socket.send(frame, (error) => (error ? reject(error) : resolve())),
    );
    done += frame.length;
    onSent(done, total);
  }
}

/** Puts messages together again. */
export class Assembler {
  /** The bytes of the current message: those that have come, and all. */
  done = 0;
  total = 0;
  readonly #maxParcelBytes: number;
  readonly #frames: Buffer[] = [];

  constructor(maxParcelBytes: number) {
    this.#maxParcelBytes = maxParcelBytes;
  }

  /** The message that this frame completes, if it does. */
  add(frame: Buffer): Message | undefined {
    if (this.#frames.length === 0) {
      if (frame.length < PREFIX_BYTES) throw protocolError("a message is cut short");
      const [jsonBytes, parcelBytes] = [frame.readUInt32BE(0), frame.readUInt32BE(4)];
      if (jsonBytes > MAX_JSON_BYTES) throw tooLarge("A message", MAX_JSON_BYTES);
      if (parcelBytes > this.#maxParcelBytes) throw tooLarge("A parcel", this.#maxParcelBytes);
      [this.done, this.total] = [0, PREFIX_BYTES + jsonBytes + parcelBytes];
    }
    if (frame.length !== Math.min(FRAME_BYTES, this.total - this.done))
      throw protocolError("a frame has the wrong size");
    this.#frames.push(frame);
    this.done += frame.length;
    if (this.done < this.total) return undefined;

    const whole = Buffer.concat(this.#frames.splice(0));
    const parcelStart = PREFIX_BYTES + whole.readUInt32BE(0);
    try {
      return {
        json: JSON.parse(whole.toString("utf8", PREFIX_BYTES, parcelStart)),
        parcel: whole.subarray(parcelStart),
      };
    } catch {
      throw protocolError("a message is not JSON");
    }
  }
}

/** Cuts a list into pieces that each take at most a third of a message. There is at least one. */
export function fitting<T>(items: Iterable<T>): T[][] {
  const pieces: T[][] = [[]];
  let room = MAX_JSON_BYTES / 3;
  for (const item of items) {
    const size = Buffer.byteLength(JSON.stringify(item)) + 1;
    if (size > room) {
      pieces.push([]);
      room = MAX_JSON_BYTES / 3;
    }
    pieces.at(-1)?.push(item);
    room -= size;
  }
  return pieces;
}
