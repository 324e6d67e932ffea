// The dense kernels for platforms without relaxed SIMD.

import { afterAll, beforeAll, expect, test, vi } from "vitest";
import dense from "#kernels/dense";
import denseRelaxed from "#kernels/dense-relaxed";
import { compile, isSupported } from "../../src/cpu/compile.js";
import { Heap } from "../../src/cpu/heap.js";
import { directKernels } from "../../src/cpu/kernels.js";
import { directCases } from "./direct.js";
import { factorCases } from "./factors.js";
import { finish, runCase } from "./suite.js";

const hasRelaxedSimd = isSupported(denseRelaxed, true);

function denseModuleInUse() {
  const heap = new Heap(true);
  directKernels(heap);
  return heap.instances.modules[0];
}

beforeAll(() => {
  vi.spyOn(WebAssembly, "validate").mockReturnValue(false);
});
afterAll(finish);

test("a platform that rejects relaxed SIMD gets the plain kernels", () => {
  expect(denseModuleInUse()).toBe(compile(dense, true));
});

test.each(Object.keys({ ...directCases, ...factorCases }))("%s", async (name) => {
  expect(await runCase("cpu", name)).toMatchObject({ threads: 2 });
});

test("all other tests get the relaxed kernels", () => {
  vi.restoreAllMocks();
  expect(hasRelaxedSimd).toBe(true);
  expect(denseModuleInUse()).toBe(compile(denseRelaxed, true));
});
