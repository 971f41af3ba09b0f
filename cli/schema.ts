import { existsSync, realpathSync } from "node:fs";
import { register } from "node:module";
import { sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { Mergeable } from "mrdt";
import { messageOf, quote } from "../src/errors.js";
import { checkType } from "../src/type/mergeable.js";
import { Failure } from "./options.js";

/** Runs the module that the user named, and gives its default export. No other code is ever loaded. */
export async function loadSchema(file: string, storeDir: string): Promise<Mergeable<unknown>> {
  if (!existsSync(file)) throw new Failure(`The schema ${quote(file)} does not exist.`);
  const path = realpathSync(file);
  if (existsSync(storeDir) && path.startsWith(realpathSync(storeDir) + sep))
    throw new Failure(`The schema ${quote(file)} is in the store's directory. Keep code outside the store.`);

  register("./schema-hooks.js", import.meta.url);
  const { default: type } = await import(pathToFileURL(path).href).catch((error: unknown) => {
    throw new Failure(`The schema ${quote(file)} failed to load: ${messageOf(error)}`);
  });
  checkType(type, `The default export of ${quote(file)}`);
  return type;
}
