import { ByteWriter } from "../../src/git/bytes.js";
import { writeDelta } from "../../src/git/pack/delta.js";
import { EFFORT } from "../../src/git/pack/encoder.js";
import { writeEntryHeader } from "../../src/git/pack/entry.js";
import { writeDeflated } from "../../src/git/pack/zlib.js";

function written(write) {
  const out = new ByteWriter();
  write(out);
  return out.view();
}

export const makeDelta = (base, target) => written((out) => writeDelta(out, base, target));

export const encodeEntry = (header, body) =>
  Buffer.concat([written((out) => writeEntryHeader(out, header)), body]);

export const deflate = (data, effort = EFFORT.quick) => written((out) => writeDeflated(out, data, effort));
