// Does one job, and prints what it measured.
import { perform } from "./catalog.js";

const [action, benchmark, key, dir] = process.argv.slice(2);
if ((action !== "run" && action !== "build") || !benchmark || !key || !dir) {
  throw new Error("Usage: worker.js (run | build) BENCHMARK CASE DIRECTORY");
}
console.log(JSON.stringify(await perform([action, benchmark, key, dir])));
