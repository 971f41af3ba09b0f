import { dirname, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const built = (path: string): string => fileURLToPath(new URL(`dist/${path}`, import.meta.url));

export default defineConfig({
  // Tests run the build, which `npm test` makes first. Node loads it untransformed, as it does for users.
  plugins: [
    {
      name: "built",
      enforce: "pre",
      resolveId(source, importer) {
        const path =
          importer && source.startsWith("../")
            ? relative(built(".."), resolve(dirname(importer), source))
            : "";
        return /^(src|mergeables|cli|examples)\//.test(path) ? built(path) : undefined;
      },
    },
  ],
  resolve: {
    alias: [
      { find: /^mrdt$/, replacement: built("src/index.js") },
      { find: "mrdt/server", replacement: built("src/server.js") },
      { find: "mrdt/testing", replacement: built("src/testing/index.js") },
      { find: "mrdt/type", replacement: built("src/type/index.js") },
    ],
  },
  test: {
    include: ["test/**/*.test.ts"],
    tags: [{ name: "soak", description: "Long runs, which `npm run soak` makes and `npm test` leaves out." }],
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
