// Builds dist/: bundles for Node and for browsers, the worker as a file, and the type declarations.

import { build } from "esbuild";
import { execFileSync } from "node:child_process";
import { copyFile, mkdir, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";
import "./embed.js";

const entryPoints = { index: "src/index.ts", lab: "src/lab/index.ts" };

/** Node parses all of the package at each start, and does so a quarter faster if it is minified. */
async function buildCompact(options) {
  const { outputFiles } = await build({
    ...options,
    minifyWhitespace: true,
    minifyIdentifiers: true,
    lineLimit: 200,
    sourcemap: true,
    sourcesContent: false,
    write: false,
  });
  await mkdir(options.outdir, { recursive: true });
  // The comments that keep an application's bundler from following the import of "webgpu" have gone with the spaces.
  for (const { path, text } of outputFiles)
    await writeFile(
      path,
      text.replace(/\bimport\((?=\s*[\w$])/g, "import(/* webpackIgnore: true */ /* @vite-ignore */ "),
    );
}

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
  await (platform === "node" ? buildCompact : build)({ ...shared, format: "esm", splitting: true });
  await build({ ...shared, format: "cjs", outExtension: { ".js": ".cjs" } });
}
// The command stands alone: each file that it shared would be one more for an import to read.
await build({
  bundle: true,
  target: "es2022",
  platform: "node",
  format: "esm",
  entryPoints: ["src/cli/main.ts"],
  outfile: "dist/node/cli.js",
  logLevel: "warning",
});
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
