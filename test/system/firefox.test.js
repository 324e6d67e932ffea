// Debian's Firefox, with WebGPU on lavapipe.

import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { algorithmCases } from "../conformance/algorithm.js";
import { namesFor } from "../conformance/suite.js";
import { CASES, expectNoPolling } from "../engine/memory-runner.js";
import { ISOLATION } from "../support/browser.js";
import { matFile } from "../support/matlab.js";
import { runInFirefox } from "./firefox.js";

/** A read-back takes 100 ms in Firefox, and the whole suite has thousands. */
const GPU_CASES = [
  ...Object.keys(algorithmCases).filter((name) => name !== "the paper's parameters and the defaults"),
  "updateValues takes effect in the order of the calls",
  "f64 keeps its accuracy over its whole range",
  "each method solves on the backend's own device",
  "each preconditioner, also over many chunks and pieces",
  "a multigrid cycle over three levels takes a fraction of Jacobi's iterations",
];

test.concurrent.each([
  ["an isolated page", true, "hybrid"],
  ["a page without isolation", false, "gpu"],
])("the suite in %s", async (_, isolated, backend) => {
  expect(namesFor(backend)).toEqual(expect.arrayContaining(GPU_CASES));
  const outcome = await runInFirefox(
    "test/system/outcome.js",
    isolated ? ISOLATION : {},
    ({ runSuite }, [backends, onGpu]) =>
      runSuite(backends, (backend, name) => backend === "cpu" || onGpu.includes(name)),
    [["cpu", backend], GPU_CASES],
  );
  expect(outcome, outcome.error).toMatchObject({
    failures: [],
    backend,
    sharedMemory: isolated,
    threads: isolated ? 2 : 1,
    adapter: { software: true },
  });
});

test("without Atomics.waitAsync nothing polls, and a death is noticed", async () => {
  expectNoPolling(await runInFirefox(CASES, ISOLATION, (cases) => cases.solveWithoutWaitAsync()));
});

test("a compressed .mat file is read from a gzip file of several members", async () => {
  const file = matFile({ s: { text: "words" }, A: { sparse: [[0, 7]] } }, { compressed: true });
  const members = [...gzipSync(file.subarray(0, 150)), ...gzipSync(file.subarray(150)), 0, 0, 0];
  const read = async ({ readMatrix }, bytes) => [...(await readMatrix(Uint8Array.from(bytes))).values];
  expect(await runInFirefox("src/index.ts", {}, read, members)).toEqual([7]);
});
