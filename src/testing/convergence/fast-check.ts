import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type fc from "fast-check";
import { MrdtError } from "../../errors.js";

/**
 * Loads fast-check when it is first needed, so that the rest of `mrdt/testing` works without it. The path is the
 * one that `import` takes, since its CommonJS build would be a second copy with settings of its own. That build
 * serves only where Node cannot require an ES module.
 */
export function fastCheck(): typeof fc {
  let url: string;
  try {
    url = import.meta.resolve("fast-check");
  } catch (cause) {
    const reason = 'checkConvergence() needs fast-check 4. Run "npm install --save-dev fast-check".';
    throw new MrdtError("INVALID_ARGUMENT", reason, { cause });
  }
  const require = createRequire(import.meta.url);
  return Reflect.get(process.features, "require_module")
    ? require(fileURLToPath(url))
    : require("fast-check");
}
