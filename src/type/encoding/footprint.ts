const [QUOTE, BACKSLASH] = Buffer.from('"\\');

/** What a byte outside strings adds once it is parsed. The `{},` of an empty object in an array takes twenty times its length. */
const EXTRA_BYTES = new Uint8Array(256);
for (const byte of Buffer.from("[{")) EXTRA_BYTES[byte] = 54;
for (const byte of Buffer.from(",:")) EXTRA_BYTES[byte] = 14;

/** About how many bytes of heap some JSON takes once it is parsed. */
export function footprintOf(json: Buffer): number {
  let sum = 2 * json.length;
  for (let i = 0; i < json.length; i++) {
    const byte = json[i] as number;
    if (byte !== QUOTE) sum += EXTRA_BYTES[byte] as number;
    else for (i++; i < json.length && json[i] !== QUOTE; i++) if (json[i] === BACKSLASH) i++;
  }
  return sum;
}
