// The packed tarball, installed outside the checkout, in each setting that the docs promise.

import { build } from "esbuild";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { chromium } from "playwright-core";
import * as vite from "vite";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import webpack from "webpack";
import { ISOLATION, launch, serve } from "../support/browser.js";
import { run, runNode } from "../support/process.js";

const root = mkdtempSync(join(tmpdir(), "segsum-embedding-"));
const app = join(root, "app");
const tarball = join(root, "segsum.tgz");
const tool = (name) => resolve("test/system/node_modules/.bin", name);

/** Solves a system that is large enough for the workers, and runs a GPU product. */
async function trial({ createEngine, fromTriplets, solve, solveSync }, options = {}) {
  const n = 60_000;
  const index = Uint32Array.from({ length: n }, (_, i) => i);
  const matrix = fromTriplets({
    rows: n,
    cols: n,
    rowIdx: index,
    colIdx: index,
    values: Float64Array.from(index, (i) => 1 + (i % 4)),
  });
  const engine = await createEngine({ threads: 2, ...options });
  const results = [
    await solve(matrix, matrix.values, { engine }),
    await solve(matrix, matrix.values),
    solveSync(matrix, matrix.values),
  ];
  const small = {
    rows: 3,
    cols: 2,
    rowPtr: [0, 2, 2, 3],
    colIdx: [0, 1, 1],
    values: Float32Array.of(1, 2, 3),
  };
  const product = await createEngine({ backend: "gpu", ...options })
    .then((gpu) => gpu.load(small, { tile: { T: 2, W: 1, S: 1, B: 1 } }))
    .then(
      async (operator) => [...(await operator.multiply([1, 10])), operator.lastRun.tiles],
      (error) => error.code,
    );
  return {
    solved: results.every(({ x }) => x.every((value) => Math.abs(value - 1) < 1e-8)),
    product,
    threads: engine.info.threads,
    notes: engine.info.notes.join(),
  };
}

const WORKS = { solved: true, product: [21, 0, 30, 2], threads: 2 };
const NAMES = "{ createEngine, fromTriplets, solve, solveSync }";
const program = (from, report, options = {}) =>
  `import ${NAMES} from "${from}";\n(${trial})(${NAMES}, ${JSON.stringify(options)}).then(${report});`;
const PRINT = "(outcome) => console.log(JSON.stringify(outcome))";
const KEEP = "(outcome) => (window.outcome = outcome), (error) => (window.outcome = { error: error.stack })";
const pageFor = (script) => `<!doctype html><script type="module" src="${script}"></script>`;

async function succeed(running) {
  const { status, stdout, stderr } = await running;
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

async function install(folder, ...args) {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  writeFileSync(join(folder, "esm.js"), program("segsum", PRINT));
  await succeed(
    run("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", ...args], { cwd: folder }),
  );
}

const outcomeOf = async (running) => JSON.parse(await succeed(running));

beforeAll(async () => {
  // From a copy, since packing runs the build, which would empty dist/ under the other tests.
  const copy = join(root, "package");
  for (const name of ["dist", "LICENSE", "README.md"]) cpSync(name, join(copy, name), { recursive: true });
  writeFileSync(
    join(copy, "package.json"),
    JSON.stringify({ ...JSON.parse(readFileSync("package.json")), scripts: {} }),
  );
  const [{ filename }] = await outcomeOf(run("npm", ["pack", "--json"], { cwd: copy }));
  cpSync(join(copy, filename), tarball);
  await install(app, tarball);
  const files = {
    "common.cjs": `require("segsum/lab");\n(${trial})(require("segsum")).then(${PRINT});`,
    "parent.js": 'import { Worker } from "node:worker_threads";\nnew Worker("./esm.js");',
    "main.js": program("segsum", KEEP),
    "index.html": pageFor("/main.js"),
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(app, name), content);
});
afterAll(() => rmSync(root, { recursive: true }));

describe("on a server", () => {
  test.each([
    ["by import", "esm.js"],
    ["from CommonJS", "common.cjs"],
    ["in the application's own worker", "parent.js"],
  ])("Node, %s", async (_, script) => {
    expect(
      await outcomeOf(runNode(["--no-experimental-require-module", script], { cwd: app })),
    ).toMatchObject(WORKS);
  });

  test("Node with --omit=optional runs on the CPU, and says why", async () => {
    await install(join(root, "lean"), "--omit=optional", tarball);
    const outcome = await outcomeOf(runNode(["esm.js"], { cwd: join(root, "lean") }));
    expect(outcome).toMatchObject({
      ...WORKS,
      product: "no-adapter",
      notes: expect.stringMatching(/optional package "webgpu".*install the package/),
    });
  });

  test("Deno", async () => {
    const env = {
      VK_ICD_FILENAMES: "/usr/share/vulkan/icd.d/lvp_icd.x86_64.json",
      LD_LIBRARY_PATH: "",
      DENO_NO_UPDATE_CHECK: "1",
    };
    expect(
      await outcomeOf(
        run(tool("deno"), ["run", "--allow-all", "--unstable-webgpu", "esm.js"], { cwd: app, env }),
      ),
    ).toMatchObject(WORKS);
  });

  test("the command, through npx", async () => {
    expect(
      await outcomeOf(run("npx", ["--no", "segsum", "solve", "-", "--json"], { cwd: app, input: "0 0 2\n" })),
    ).toMatchObject({ x: [1] });
  });

  test("from a git URL", async () => {
    await install(join(root, "git"), `git+file://${resolve(".")}`);
    expect(await outcomeOf(runNode(["esm.js"], { cwd: join(root, "git") }))).toMatchObject(WORKS);
  });

  test.each(["segsum", "./node_modules/segsum/dist/browser/index.js"])(
    "importing %s starts nothing",
    async (name) => {
      const script = `
      import threads from "node:worker_threads";
      import { syncBuiltinESMExports } from "node:module";
      const touched = [];
      threads.Worker = class { constructor() { touched.push("Worker"); } };
      syncBuiltinESMExports();
      for (const name of ["WebAssembly", "navigator", "Worker"]) Object.defineProperty(globalThis, name, { get: () => touched.push(name) });
      const { solve } = await import("${name}");
      console.log(JSON.stringify([typeof solve, ...touched]));`;
      expect(await outcomeOf(runNode(["--input-type=module", "--eval", script], { cwd: app }))).toEqual([
        "function",
      ]);
    },
  );
});

describe("in Chromium", () => {
  let browser;
  beforeAll(async () => (browser = await launch()));
  afterAll(() => browser.close());

  async function visit(url, where = browser) {
    const page = await where.newPage();
    await page.goto(url);
    await expect.poll(() => page.evaluate(() => window.outcome), { timeout: 60_000 }).toBeDefined();
    return page.evaluate(() => window.outcome).finally(() => page.close());
  }

  async function visitFolder(folder, headers = ISOLATION, extra = {}, where = browser) {
    const server = await serve(
      (path) =>
        extra[path] ??
        readFile(join(app, folder, path)).catch(() =>
          path === "/index.html" ? pageFor("/main.js") : undefined,
        ),
      headers,
    );
    return visit(`${server.url}/index.html`, where).finally(server.close);
  }

  const PLAIN = "node_modules/segsum/dist";
  const plainScript = (options) => ({ "/main.js": program("/browser/index.js", KEEP, options) });

  test("Vite's dev server", async () => {
    const server = await vite.createServer({
      root: app,
      configFile: false,
      logLevel: "silent",
      server: { host: "127.0.0.1", port: 0, headers: ISOLATION },
    });
    await server.listen();
    expect(await visit(server.resolvedUrls.local[0]).finally(() => server.close())).toMatchObject(WORKS);
  });

  test("Vite's build", async () => {
    await vite.build({ root: app, configFile: false, logLevel: "silent", build: { outDir: "vite" } });
    expect(await visitFolder("vite")).toMatchObject(WORKS);
  });

  test("webpack", async () => {
    const config = {
      mode: "production",
      context: app,
      entry: "./main.js",
      output: { path: join(app, "webpack") },
      performance: false,
    };
    const stats = await new Promise((done, fail) =>
      webpack(config, (error, result) => (error ? fail(error) : done(result))),
    );
    expect(stats.toJson()).toMatchObject({ errors: [], warnings: [] });
    expect(await visitFolder("webpack")).toMatchObject(WORKS);
  });

  test("esbuild", async () => {
    await build({
      absWorkingDir: app,
      entryPoints: ["main.js"],
      bundle: true,
      minify: true,
      format: "esm",
      outdir: "esbuild",
    });
    expect(await visitFolder("esbuild")).toMatchObject(WORKS);
  });

  test("a module script from a second origin", async () => {
    const cdn = await serve((path) => readFile(join(app, PLAIN, path)), {
      "Access-Control-Allow-Origin": "*",
    });
    expect(
      await visitFolder("none", ISOLATION, {
        "/main.js": program(`${cdn.url}/browser/index.js`, KEEP),
      }).finally(cdn.close),
    ).toMatchObject(WORKS);
  });

  test("a page without COOP and COEP", async () => {
    expect(await visitFolder(PLAIN, {}, plainScript())).toMatchObject({
      ...WORKS,
      threads: 1,
      notes: expect.stringMatching(/not cross-origin isolated/),
    });
  });

  test("a strict Content-Security-Policy, with the worker file and without", async () => {
    const headers = {
      ...ISOLATION,
      "Content-Security-Policy":
        "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self'",
    };
    expect(await visitFolder(PLAIN, headers, plainScript({ workerUrl: "/worker.js" }))).toMatchObject(WORKS);
    expect(await visitFolder(PLAIN, headers, plainScript())).toMatchObject({
      ...WORKS,
      threads: 1,
      notes: expect.stringMatching(/workerUrl/),
    });
  });

  test("a browser without WebGPU", async () => {
    const options = inject("browser");
    const args = [
      ...options.args.filter((flag) => !/webgpu|swiftshader|vulkan/i.test(flag)),
      "--disable-gpu",
      "--disable-software-rasterizer",
    ];
    const bare = await chromium.launch({ ...options, args, env: { ...process.env, ...options.env } });
    const outcome = await visitFolder(PLAIN, ISOLATION, plainScript(), bare).finally(() => bare.close());
    expect(outcome).toMatchObject({
      ...WORKS,
      product: "no-adapter",
      notes: expect.stringMatching(/no WebGPU adapter/),
    });
  });
});

describe("the package", () => {
  test("passes publint and arethetypeswrong", async () => {
    await succeed(run(tool("publint"), ["run", tarball, "--strict"]));
    // The worker file is served, not imported.
    await succeed(run(tool("attw"), [tarball, "--exclude-entrypoints", "worker.js"]));
  });

  test("has types that need neither the DOM's nor WebGPU's", async () => {
    writeFileSync(
      join(app, "typed.ts"),
      'import { solve } from "segsum";\nimport { tune } from "segsum/lab";\nexport const both = [solve, tune];',
    );
    const flags = [
      "--noEmit",
      "--strict",
      "--module",
      "nodenext",
      "--lib",
      "es2022",
      "--types",
      "node",
      "--typeRoots",
      resolve("node_modules/@types"),
    ];
    await succeed(runNode([resolve("node_modules/typescript/bin/tsc"), ...flags, "typed.ts"], { cwd: app }));
  });

  test("makes a bundle without Wasm for the matrix functions", async () => {
    const names = "add, multiply, submatrix, fromBlocks, fromTriplets, toDense, createAssembler, condense";
    const stdin = { contents: `export { ${names} } from "segsum";`, resolveDir: app };
    const [{ text }] = (await build({ stdin, bundle: true, minify: true, format: "esm", write: false }))
      .outputFiles;
    expect(text).not.toMatch(/WebAssembly|[\w+/]{1000,}/);
  });

  const READERS = /MatrixMarket|Harwell|NUMPY|gzip|edge list|MATLAB|destination/i;
  test.each([
    ["factorizeSync", 62_000, 2, /Worker|Atomics|Comlink|requestAdapter|@compute|multigrid|bicgstab/],
    ["createEngine", 62_000, 2, /pivot|multigrid|bicgstab/i],
    ["solve", 160_000, 4, READERS],
  ])(
    "makes a browser bundle for %s of under %i bytes, without what it does not use",
    async (name, bytes, modules, unused) => {
      const stdin = { contents: `export { ${name}, fromTriplets } from "segsum";`, resolveDir: app };
      const [{ text }] = (await build({ stdin, bundle: true, minify: true, format: "esm", write: false }))
        .outputFiles;
      expect(gzipSync(text).length).toBeLessThan(bytes);
      expect(text.match(/[\w+/]{1000,}/g), "Wasm modules").toHaveLength(modules);
      const code = text.replace(/[\w+/]{1000,}/g, "");
      expect([code.match(unused)?.[0], code.match(READERS)?.[0]]).toEqual([undefined, undefined]);
    },
  );

  test("is bundled for Node by webpack without a warning", async () => {
    writeFileSync(join(app, "server.mjs"), 'export { createEngine } from "segsum";');
    const settings = {
      mode: "none",
      target: "node20",
      entry: join(app, "server.mjs"),
      output: { path: join(root, "server") },
    };
    const stats = await new Promise((resolve, reject) =>
      webpack(settings, (error, stats) => (error ? reject(error) : resolve(stats))),
    );
    expect(stats.toString("errors-warnings")).toBe("webpack compiled successfully");
  });
});
