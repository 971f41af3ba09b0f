import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const built = (path: string): string => fileURLToPath(new URL(`dist/${path}`, import.meta.url));

export default defineConfig({
  // Tests run the build, which `npm test` makes first. Node loads it untransformed, as it does for users.
  resolve: {
    alias: [
      { find: /^mrdt$/, replacement: built("src/index.js") },
      { find: "mrdt/server", replacement: built("src/server.js") },
      { find: "mrdt/testing", replacement: built("src/testing/index.js") },
      { find: /^(?:\.\.\/)+((?:src|mergeables|cli|examples)\/)/, replacement: `${built("")}$1` },
    ],
  },
  test: {
    include: ["test/**/*.test.ts"],
    server: { deps: { external: [built("")] } },
    globalSetup: ["test/support/postgres.ts"],
    setupFiles: ["test/support/setup.ts"],
    // Only a guard against hangs. Speed is the benchmarks' concern.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    isolate: false,
    maxWorkers: "100%",
  },
});
