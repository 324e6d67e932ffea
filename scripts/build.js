// Builds dist/: bundles for Node and for browsers, the worker as a file, and the type declarations.

import { build } from "esbuild";
import { execFileSync } from "node:child_process";
import { copyFile, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";
import "./embed.js";

const entryPoints = { index: "src/index.ts", lab: "src/lab/index.ts" };

await Promise.all(["dist", "build/types"].map((folder) => rm(folder, { recursive: true, force: true })));
for (const platform of ["node", "browser"]) {
  const shared = {
    bundle: true,
    target: "es2022",
    platform,
    outdir: `dist/${platform}`,
    entryPoints,
    logLevel: "warning",
  };
  const command = platform === "node" ? { cli: "src/cli/main.ts" } : {};
  await build({ ...shared, format: "esm", splitting: true, entryPoints: { ...entryPoints, ...command } });
  await build({ ...shared, format: "cjs", outExtension: { ".js": ".cjs" } });
}
await copyFile("build/worker-browser.js", "dist/worker.js");

// One file for each entry, with the public types alone, so that an application needs none of WebGPU's.
const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
execFileSync(process.execPath, [tsc, "--project", "tsconfig.build.json", "--noCheck"], { stdio: "inherit" });
for (const [name, source] of Object.entries(entryPoints)) {
  const input = `build/types/${source.replace(/\.ts$/, ".d.ts")}`;
  const bundle = await rollup({
    input,
    plugins: [dts()],
    treeshake: { moduleSideEffects: false },
    logLevel: "silent",
  });
  for (const extension of ["d.ts", "d.cts"]) {
    await bundle.write({
      file: `dist/${name}.${extension}`,
      banner: '/// <reference lib="esnext.disposable" />',
    });
  }
}
