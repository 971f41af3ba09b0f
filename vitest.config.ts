import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  // Tests run the source. The processes that they start run the build, which `npm test` makes first.
  resolve: {
    alias: [
      { find: /^mrdt$/, replacement: source("src/index.ts") },
      { find: "mrdt/server", replacement: source("src/server.ts") },
      { find: "mrdt/testing", replacement: source("src/testing/index.ts") },
    ],
  },
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: ["test/support/postgres.ts"],
    setupFiles: ["test/support/setup.ts"],
    // Only a guard against hangs. Speed is the benchmarks' concern.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    maxWorkers: "100%",
  },
});
