import { existsSync, realpathSync } from "node:fs";
import { sep } from "node:path";
import type { Mergeable } from "mrdt";
import { quote } from "../src/errors.js";
import { checkType } from "../src/type/contract.js";
import { Failure } from "./failure.js";
import { loadDefault } from "./module.js";

/** Runs the module that the user named, and gives its default export. No other code is ever loaded. */
export async function loadSchema(file: string, storeDir: string): Promise<Mergeable<unknown>> {
  if (existsSync(file) && existsSync(storeDir) && realpathSync(file).startsWith(realpathSync(storeDir) + sep))
    throw new Failure(`The schema ${quote(file)} is in the store's directory. Keep code outside the store.`);
  const type = await loadDefault(file, "schema");
  checkType(type, `The default export of ${quote(file)}`);
  return type;
}
