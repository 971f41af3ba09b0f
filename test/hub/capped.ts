import { fork } from "node:child_process";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { refsIn, TOKEN } from "../remote/hubs.js";
import { ROOT, tempPath } from "../support/index.js";

let child: ReturnType<typeof fork> | undefined;
let count = 0;

function ask(message) {
  if (!child?.connected) {
    child = fork(join(ROOT, "test/hub/capped-hubs.mjs"), { execArgv: ["--max-old-space-size=256"] });
    child.unref();
  }
  const host = child;
  return new Promise((resolve, reject) => {
    const died = () => reject(new Error("The hub's process has died."));
    const heard = (answer) => {
      if (answer.id !== message.id) return;
      host.off("message", heard).off("exit", died);
      resolve(answer);
    };
    host.on("message", heard).once("exit", died).send(message);
  });
}

/**
 * As `ourHub`, in another process, whose heap is 256 MB. The test fails if that dies.
 * `authorize` must not use the variables around it.
 */
export async function cappedHub(options = {}) {
  const [id, dir] = [count++, options.database ? undefined : (options.dir ?? tempPath("hub.git"))];
  const { url } = await ask({
    id,
    options: { dir, token: TOKEN, ...options, authorize: options.authorize?.toString() },
  });
  const host = child;
  onTestFinished(async () => {
    if (!host.connected) throw new Error("The hub's process has died.");
    await ask({ id });
  });
  const [http, ws] = [url, url.replace("http", "ws")].map((url) => ({ url, token: TOKEN }));
  return { dir, http, ws, refs: refsIn(dir) };
}
