// `npm run lab` serves the page of bench/page/ on loopback. `npm run lab:build` only leaves it in build/lab/.

import { build } from "esbuild";
import { existsSync } from "node:fs";
import { readdir, readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname } from "node:path";

const FOLDER = "build/lab";
const ISOLATION = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};
const TYPES = { ".html": "text/html; charset=utf-8", ".js": "text/javascript", ".css": "text/css" };

if (!existsSync("dist/browser/index.js")) await import("./build.js");
await build({
  entryPoints: ["index.html", "main.ts", "worker.ts"].map((name) => `bench/page/${name}`),
  outdir: FOLDER,
  bundle: true,
  minify: true,
  // The package says that it has no side effects, but the page has.
  ignoreAnnotations: true,
  format: "esm",
  // Without the project's path mapping, "segsum" is the built package, as for any user.
  tsconfigRaw: {},
  loader: { ".wgsl": "text", ".html": "copy" },
});
// The form that Netlify and Cloudflare Pages read.
await writeFile(
  `${FOLDER}/_headers`,
  `/*\n${Object.entries(ISOLATION)
    .map(([name, value]) => `  ${name}: ${value}\n`)
    .join("")}`,
);

if (process.argv.includes("--build")) {
  console.log(
    `The page is in ${FOLDER}. Serve it with the headers in its _headers file, or it runs on one thread.`,
  );
} else {
  const files = new Map();
  for (const name of await readdir(FOLDER)) files.set(`/${name}`, await readFile(`${FOLDER}/${name}`));
  const server = createServer((request, response) => {
    const path = request.url.split("?")[0].replace(/^\/$/, "/index.html");
    response
      .writeHead(files.has(path) ? 200 : 404, {
        ...ISOLATION,
        "Content-Type": TYPES[extname(path)] ?? "text/plain",
      })
      .end(files.get(path));
  });
  // If the usual port is taken, any free one will do.
  server.once("error", () => server.listen(0, "127.0.0.1"));
  server.listen(Number(process.env.PORT ?? 8642), "127.0.0.1", () =>
    console.log(`Open http://127.0.0.1:${server.address().port}/`),
  );
}
