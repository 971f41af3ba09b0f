// Usage: hub.mjs DIR
import { serve } from "../../dist/src/server.js";
import { report, reportError } from "./machine.mjs";

const { url } = await serve({ dir: process.argv[2], checkMerges: true, onWarning: reportError });
report({ ready: url });
