// The shaders on two more WebGPU implementations. They need Debian's Mesa packages: see docs/development.md.

import { writeFile } from "node:fs/promises";
import { beforeAll, expect, test } from "vitest";
import { bundle } from "../support/browser.js";
import { run, runNode } from "../support/process.js";

const SCRIPT = "build/run-suite.js";
const MESA = { LD_LIBRARY_PATH: "", XDG_RUNTIME_DIR: "build" };

beforeAll(async () => writeFile(SCRIPT, await bundle("test/system/run-suite.js", { platform: "node" })));

function outcomeOf({ status, stdout, stderr }) {
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

test.concurrent("Dawn on OpenGL ES, with compatibility limits", async () => {
  const env = { ...MESA, EGL_PLATFORM: "surfaceless", SEGSUM_DAWN_FLAGS: "backend=opengles" };
  expect(outcomeOf(await runNode([SCRIPT, "gpu", "hybrid"], { env }))).toMatchObject({
    failures: [],
    adapter: { name: expect.stringMatching(/OpenGL ES/), software: true, subgroups: false },
  });
});

test.concurrent("Deno's wgpu on lavapipe", async () => {
  const env = {
    ...MESA,
    VK_ICD_FILENAMES: "/usr/share/vulkan/icd.d/lvp_icd.x86_64.json",
    DENO_NO_UPDATE_CHECK: "1",
  };
  const args = [
    "run",
    "--allow-all",
    "--unstable-webgpu",
    "--no-config",
    "--no-lock",
    SCRIPT,
    "gpu",
    "hybrid",
  ];
  expect(outcomeOf(await run("test/system/node_modules/.bin/deno", args, { env }))).toMatchObject({
    failures: [],
    adapter: { name: expect.stringMatching(/llvmpipe/), software: true },
  });
});
