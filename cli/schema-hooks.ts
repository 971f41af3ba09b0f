import type { ResolveHook } from "node:module";

/** Gives a schema the mrdt that runs the command, since the types of another copy would not know its chunks. */
export const resolve: ResolveHook = (specifier, context, next) =>
  next(specifier, /^mrdt($|\/)/.test(specifier) ? { ...context, parentURL: import.meta.url } : context);
