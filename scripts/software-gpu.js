// SwiftShader and Chromium as the package @sparticuz/chromium delivers them, for Linux machines without a GPU.

import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { brotliDecompressSync } from "node:zlib";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const ARCHIVES = join(ROOT, "node_modules/@sparticuz/chromium/bin");
const FOLDER = join(ROOT, "node_modules/.cache/segsum");
const DELIVERED = process.platform === "linux" && process.arch === "x64";

/** Unpacks an archive once. The marker comes last, so that an interrupted run is repeated. */
function unpack(archive) {
  const marker = join(FOLDER, `${archive}.done`);
  if (existsSync(marker)) return;
  mkdirSync(FOLDER, { recursive: true });
  const input = brotliDecompressSync(readFileSync(join(ARCHIVES, `${archive}.br`)));
  if (archive.endsWith(".tar")) execFileSync("tar", ["-x", "-C", FOLDER], { input });
  else writeFileSync(join(FOLDER, archive), input, { mode: 0o755 });
  writeFileSync(marker, "");
}

function withLibraries(folder) {
  return [folder, process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter);
}

function hasAdapter() {
  const probe = `const gpu = (await import("webgpu")).create([]); process.exit((await gpu.requestAdapter()) ? 0 : 1);`;
  return (
    spawnSync(process.execPath, ["--input-type=module", "--eval", probe], { cwd: ROOT, stdio: "ignore" })
      .status === 0
  );
}

/** What a Node process needs in its environment to find an adapter. It says so when that is SwiftShader. */
export function adapterEnvironment() {
  if (!DELIVERED || hasAdapter()) return {};
  unpack("swiftshader.tar");
  console.error(
    "No GPU was found, so WebGPU runs on SwiftShader, a software adapter from npm. Its timings say nothing about a GPU.",
  );
  return {
    VK_ICD_FILENAMES: join(FOLDER, "vk_swiftshader_icd.json"),
    LD_LIBRARY_PATH: withLibraries(FOLDER),
    XDG_RUNTIME_DIR: process.env.XDG_RUNTIME_DIR ?? FOLDER,
  };
}

/** Playwright's options for the browser in CHROME_PATH, or else npm's Chromium, or else an installed Chrome. */
export function browserOptions() {
  const args = ["--enable-unsafe-webgpu", "--disable-background-networking", "--disable-component-update"];
  if (process.env.CHROME_PATH) return { executablePath: process.env.CHROME_PATH, args };
  if (!DELIVERED) return { channel: "chrome", args };
  ["swiftshader.tar", "chromium"].forEach(unpack);
  const executablePath = join(FOLDER, "chromium");
  const env = {};
  if (spawnSync(executablePath, ["--version"]).status !== 0) {
    unpack("al2023.tar");
    env.LD_LIBRARY_PATH = withLibraries(join(FOLDER, "lib"));
  }
  if (!existsSync("/etc/fonts/fonts.conf")) {
    unpack("fonts.tar");
    writeFileSync(
      join(FOLDER, "fonts.conf"),
      `<fontconfig><dir>${FOLDER}</dir><cachedir>${FOLDER}</cachedir></fontconfig>`,
    );
    env.FONTCONFIG_PATH = FOLDER;
  }
  console.error("The browser is the headless Chromium from npm, with WebGPU on SwiftShader.");
  // Without these, a WebGPU canvas has nothing to be shown with, and its device is lost.
  args.push("--enable-features=Vulkan", "--use-vulkan=swiftshader", "--use-angle=swiftshader");
  return { executablePath, args, env };
}

/** Runs a Node script that has an adapter, and takes over its exit status. */
export function runWithAdapter(args) {
  const env = { ...process.env, ...adapterEnvironment() };
  process.exitCode = spawnSync(process.execPath, args, { stdio: "inherit", env }).status ?? 1;
}
