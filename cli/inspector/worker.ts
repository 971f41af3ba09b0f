import { parentPort, workerData } from "node:worker_threads";
import { openStore } from "mrdt";
import { answer, type Call } from "./api.js";

const dir = workerData as string;
// The command has opened this store too, and has passed on the warnings.
const store = await openStore({ dir, onWarning: () => {} });
parentPort?.on("message", (call: Call) => parentPort?.postMessage(answer(store, dir, call)));
