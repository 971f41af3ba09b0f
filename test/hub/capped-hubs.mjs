// Starts and stops hubs as its parent asks. A function among the options comes as its source.
import { serve } from "../../dist/src/server.js";

const servers = new Map();
process.on("disconnect", () => process.exit());
process.on("message", async ({ id, options }) => {
  if (!options) return process.send({ id, closed: await servers.get(id).close() });
  const authorize = options.authorize && new Function(`return ${options.authorize}`)();
  servers.set(id, await serve({ ...options, authorize, onWarning() {} }));
  process.send({ id, url: servers.get(id).url });
});
