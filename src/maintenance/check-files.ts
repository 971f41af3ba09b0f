import { createHash } from "node:crypto";
import { join } from "node:path";
import { quote } from "../errors.js";
import { Malformed } from "../git/bytes.js";
import type { GitDir } from "../git/git-dir.js";
import { type Content, hashOf, type ObjectId } from "../git/object.js";
import { LooseObjects } from "../git/odb/loose.js";
import { ObjectReader } from "../git/odb/object-reader.js";
import { CHECKSUM_BYTES } from "../git/pack/entry.js";
import type { Pack } from "../git/pack/pack-file.js";
import { unpack } from "../git/pack/unpack.js";
import { looseFiles, objectsDir } from "./files.js";
import type { Problems } from "./problems.js";

const READ_BYTES = 1024 * 1024;

/** Checks every stored copy of every object against its id, reachable or not. Returns the number of objects. */
export function checkFiles(git: GitDir, problems: Problems): number {
  const ids = new Set<ObjectId>();
  const checkObject = (where: string, id: ObjectId, read: () => Content | undefined): void => {
    ids.add(id);
    problems.check(`object ${id} in ${where}`, () => {
      const content = read();
      if (content && hashOf(content) !== id) throw new Malformed("its content does not match its id");
    });
  };

  const loose = new LooseObjects(git.disk, objectsDir(git));
  for (const [id, file] of looseFiles(git)) checkObject(quote(file), id, () => loose.read(id));

  const reader = new ObjectReader(git.disk, objectsDir(git));
  reader.refresh();
  for (const pack of reader.packs) {
    const where = quote(join("objects/pack", `${pack.name}.pack`));
    try {
      problems.check(where, () => {
        pack.index.verify();
        for (const { id, offset } of pack.index.entries()) checkObject(where, id, () => unpack(pack, offset));
        if (!pack.isWhole() || !checksumOf(pack).equals(pack.index.packChecksum()))
          throw new Malformed("it fails its checksum");
      });
    } finally {
      pack.close();
    }
  }
  return ids.size;
}

function checksumOf(pack: Pack): Buffer {
  const hash = createHash("sha1");
  const end = pack.size - CHECKSUM_BYTES;
  for (let at = 0; at < end; at += READ_BYTES) hash.update(pack.raw(at, Math.min(READ_BYTES, end - at)));
  return hash.digest();
}
