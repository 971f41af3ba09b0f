// Takes one sample, or builds one fixture: worker.js (run | build) BENCHMARK CASE DIRECTORY
import { load } from "./catalog.js";

const [action, benchmark = "", name = "", dir = ""] = process.argv.slice(2);
const work = (await load(benchmark)).cases[name];
if (!work) throw new Error(`The benchmark ${benchmark} has no case ${name}.`);

if (action === "build") await work.fixture?.build(dir);
else console.log(JSON.stringify(await work.run(dir)));
