import { existsSync, realpathSync } from "node:fs";
import { register } from "node:module";
import { pathToFileURL } from "node:url";
import { messageOf, quote } from "../src/errors.js";
import { Failure } from "./failure.js";

/** Runs a module that the user named, and gives its default export. `role` says what it is: "schema". */
export async function loadDefault(file: string, role: string): Promise<unknown> {
  if (!existsSync(file)) throw new Failure(`The ${role} ${quote(file)} does not exist.`);
  register("./schema-hooks.js", import.meta.url);
  const module = await import(pathToFileURL(realpathSync(file)).href).catch((error: unknown) => {
    const isUnknown = (error as NodeJS.ErrnoException | undefined)?.code === "ERR_UNKNOWN_FILE_EXTENSION";
    const hint = isUnknown ? ". Name a .js or .mjs file, and compile TypeScript first." : "";
    throw new Failure(`The ${role} ${quote(file)} failed to load: ${messageOf(error)}${hint}`);
  });
  return module.default;
}
