// Bundles the benchmark, which imports the built package as any user would, and runs it with an adapter.

import { build } from "esbuild";
import "./build.js";
import { runWithAdapter } from "./software-gpu.js";

await build({
  entryPoints: ["bench/main.ts"],
  outfile: "build/bench.js",
  bundle: true,
  format: "esm",
  platform: "node",
  external: ["segsum", "segsum/lab", "esbuild", "playwright-core", "./bench/peers/node_modules/*"],
  // Without the project's path mapping, "segsum" stays an import of dist/.
  tsconfigRaw: {},
  loader: { ".wgsl": "text" },
});
runWithAdapter(["--expose-gc", "build/bench.js", ...process.argv.slice(2)]);
