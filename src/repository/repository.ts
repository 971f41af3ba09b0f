import type { Warn } from "../errors.js";
import type { GitDir } from "../git/git-dir.js";
import type { ObjectId } from "../git/object.js";
import type { Mergeable } from "../type/contract.js";
import { Schemas } from "./schema/schemas.js";
import type { Site } from "./site.js";
import { Versions } from "./versions.js";

/** A Git directory whose commits hold values of one type. */
export class Repository extends Versions {
  /** The headers that are known to be among the objects. */
  readonly storedHeaders = new Set<ObjectId>();

  constructor(
    readonly site: Site,
    type: Mergeable<unknown>,
  ) {
    super(site.git.objects, new Schemas(type, site.typeFrom), site.label, {
      cacheFiles: site.git.cacheFiles,
    });
  }

  get git(): GitDir {
    return this.site.git;
  }

  get warn(): Warn {
    return this.site.warn;
  }
}
