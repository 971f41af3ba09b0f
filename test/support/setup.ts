import fc from "fast-check";

// SEED and RUNS explore further: SEED=7 RUNS=20 npm test
fc.configureGlobal({ seed: Number(process.env.SEED ?? 1) });
