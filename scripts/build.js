// Builds dist/: bundles for Node and for browsers, the worker as a file, and the type declarations.

import { build } from "esbuild";
import { execFileSync } from "node:child_process";
import { copyFile, cp, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import "./embed.js";

const shared = { bundle: true, format: "esm", target: "es2022", splitting: true, logLevel: "warning" };
const entryPoints = { index: "src/index.ts" };

await Promise.all(["dist", "build/types"].map((folder) => rm(folder, { recursive: true, force: true })));
await build({
  ...shared,
  platform: "node",
  outdir: "dist/node",
  entryPoints: { ...entryPoints, cli: "src/cli/main.ts" },
});
await build({ ...shared, platform: "browser", outdir: "dist/browser", entryPoints });
await copyFile("build/worker-browser.js", "dist/worker.js");

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
execFileSync(process.execPath, [tsc, "--project", "tsconfig.build.json", "--noCheck"], { stdio: "inherit" });
await cp("build/types", "dist/types", { recursive: true });
