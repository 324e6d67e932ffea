// Turns the kernels, the worker and the shaders into modules under build/embedded/ (see src/embedded.d.ts).

import asc from "assemblyscript/asc";
import { build } from "esbuild";
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { deflateSync } from "node:zlib";
import { declareExports } from "./kernel-types.js";

const FOLDER = "build/embedded";

/** The modules that share an engine's memory. An application carries only those that its imports use. */
const KERNEL_MODULES = {
  common: ["assembly/common/index.ts"],
  product: ["assembly/index.ts"],
  direct: ["assembly/direct/index.ts"],
  dense: ["assembly/dense/index.ts"],
  "dense-relaxed": ["assembly/dense/index.ts", "--enable", "relaxed-simd"],
  multigrid: ["assembly/amg/index.ts"],
};

/** The import of env.memory, up to its flags: shared, with a maximum. */
const SHARED_MEMORY_IMPORT = Buffer.from("\x03env\x06memory\x02\x03", "latin1");
const DATA_SECTION = 11;

function sectionIds(binary) {
  const ids = [];
  for (let at = 8; at < binary.length;) {
    ids.push(binary[at++]);
    let size = 0;
    for (let shift = 0, more = true; more; shift += 7) {
      size |= (binary[at] & 0x7f) << shift;
      more = binary[at++] > 0x7f;
    }
    at += size;
  }
  return ids;
}

async function compile(name, flags) {
  let declarations;
  const transforms = [declareExports((text) => (declarations = text))];
  const { error, stderr } = await asc.main(flags, { transforms });
  if (error) throw new Error(`${error.message}\n${stderr}`);
  await writeFile(`${FOLDER}/${name}-types.d.ts`, declarations);
}

async function embedKernels(name, [entry, ...flags]) {
  await compile(name, [entry, ...flags, "--config", "asconfig.json", "--outFile", `build/${name}.wasm`]);
  const binary = await readFile(`build/${name}.wasm`);
  // Each worker's instance would write static data again, over what the engine has put there.
  if (sectionIds(binary).includes(DATA_SECTION)) throw new Error(`${entry} must have no static data`);
  const found = binary.indexOf(SHARED_MEMORY_IMPORT);
  if (found < 0) throw new Error(`${entry} does not import a shared memory`);
  const memoryFlagsAt = found + SHARED_MEMORY_IMPORT.length - 1;
  // A page pays for each byte, and plain base64 compresses a third worse. Node would only pay for the inflating.
  for (const [platform, bytes] of Object.entries({
    browser: deflateSync(binary, { level: 9 }),
    node: binary,
  })) {
    const embedded = { packed: bytes.toString("base64"), memoryFlagsAt };
    await writeFile(
      `${FOLDER}/kernels-${name}-${platform}.js`,
      `export default ${JSON.stringify(embedded)};\n`,
    );
  }
}

async function embedParser() {
  await compile("parser", ["--config", "assembly/text/asconfig.json"]);
  await writeFile(
    `${FOLDER}/parser.js`,
    `export const binary = "${await readFile("build/parser.wasm", "base64")}";\n`,
  );
}

async function embedWorker(platform) {
  const outfile = `build/worker-${platform}.js`;
  await build({
    entryPoints: [`workers/${platform}.ts`],
    bundle: true,
    minify: true,
    format: "iife",
    platform,
    outfile,
    target: "es2022",
  });
  await writeFile(
    `${FOLDER}/worker-${platform}.js`,
    `export default ${JSON.stringify(await readFile(outfile, "utf8"))};\n`,
  );
}

async function embedShaders() {
  const shaders = {};
  for (const name of await readdir("shaders")) {
    const source = await readFile(`shaders/${name}`, "utf8");
    shaders[name] = source.replace(/\/\/.*/g, "");
  }
  await writeFile(`${FOLDER}/shaders.js`, `export default ${JSON.stringify(shaders)};\n`);
}

await mkdir(FOLDER, { recursive: true });
await embedParser();
for (const [name, source] of Object.entries(KERNEL_MODULES)) await embedKernels(name, source);
await Promise.all([embedWorker("node"), embedWorker("browser"), embedShaders()]);
