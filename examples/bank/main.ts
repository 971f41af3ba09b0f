import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { openStore } from "mrdt";
import { serve } from "mrdt/server";
import { bank } from "./bank.js";

// Two tellers, each a process with its own store, race for one balance. Then the hub goes down.

const TELLER = fileURLToPath(new URL("teller.js", import.meta.url));
const dir = mkdtempSync(join(tmpdir(), "mrdt-bank-"));
const hub = await serve({ dir: join(dir, "hub.git") });

async function teller(
  name: string,
  operation: keyof typeof bank.operations,
  amount: number,
): Promise<string> {
  const args = [TELLER, join(dir, `${name}.git`), name, hub.url, operation, String(amount)];
  return (await promisify(execFile)(process.execPath, args)).stdout.trimEnd();
}

const store = await openStore({ type: bank.type });
try {
  const office = await store.replica("office");
  await bank.on(office, hub.url).deposit(10);
  await office.sync(hub.url);

  const answers = await Promise.all([teller("ann", "withdraw", 7), teller("bob", "withdraw", 7)]);
  console.log(answers.sort().join("\n"));
  await office.pull(hub.url);
  console.log(`The hub has ${office.value}, and goes down.`);

  await hub.close();
  console.log(await teller("ann", "deposit", 5));
  console.log(await teller("ann", "withdraw", 1));
} finally {
  await Promise.all([store.close(), hub.close()]);
  rmSync(dir, { recursive: true, force: true });
}
