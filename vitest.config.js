import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { Progress } from "./test/support/progress.js";
import { SlowFirst } from "./test/support/slow-first.js";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: { alias: { "segsum/lab": here("src/lab/index.ts"), segsum: here("src/index.ts") } },
  test: {
    include: ["test/**/*.test.js"],
    globalSetup: "test/support/global-setup.js",
    setupFiles: ["test/support/poison.js", "test/support/relaxed-simd.js"],
    // Dawn is a native module that must not be loaded in threads.
    pool: "forks",
    maxWorkers: 2,
    sequence: { sequencer: SlowFirst },
    reporters: process.stdout.isTTY ? ["default"] : ["default", new Progress()],
    coverage: { include: ["src/**/*.ts"], reporter: ["text", "html"], reportsDirectory: "build/coverage" },
    testTimeout: 240_000,
    hookTimeout: 240_000,
  },
});
