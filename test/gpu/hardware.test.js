// What happens on a user's hardware, shown on a software device that passes for it.

import { createEngine, fromTriplets, solve } from "segsum";
import { tune } from "segsum/lab";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { disguise } from "../../bench/gpu/disguise.js";
import { startEngine } from "../../src/engine/engine.js";
import { DEFAULT_TUNING } from "../../src/engine/runtime.js";
import { requestAdapter, requestDevice } from "../../src/gpu/device.js";
import { platform } from "../../src/platform/node.js";
import { checkClose, checkEqual, checkFails } from "../support/check.js";
import { plainProduct, ramp, repeat, withLengths } from "../support/matrices.js";
import { grid } from "../support/systems.js";

const inF32 = (matrix) => ({ ...matrix, values: Float32Array.from(matrix.values) });
const MATRIX = withLengths(repeat(2000, 0).map((_, row) => (row === 900 ? 12_000 : (row * row) % 13)));
const EXPECTED = plainProduct(MATRIX, ramp(11));

/** With `isEager`, "auto" takes every matrix for large, and the CPU for so slow that any GPU may pay. */
async function open(backend, options, isEager = false) {
  const device = await requestDevice(await requestAdapter("high-performance"));
  const log = disguise(device, options);
  device.onuncapturederror = ({ error }) => expect.soft(error.message).toBe("");
  const engine = await startEngine(
    { backend, device },
    { ...DEFAULT_TUNING, ...(isEager && { leastGpuWork: 0 }) },
  );
  if (isEager) engine.runtime.experience.f32.observe(1, { gpuShare: 0, cpuMs: 1 });
  onTestFinished(() => engine.dispose().then(() => device.destroy()));
  return { engine, device, log };
}

async function expectSolution(matrix, options) {
  const x = ramp(matrix.rows);
  const result = await solve(matrix, plainProduct(matrix, x), options);
  expect(result.converged).toBe(true);
  checkClose(result.x, x, 1e-4);
  return result;
}

const replacing = (from, to) => ({ edit: (code) => code.replace(from, to) });

describe("a driver", () => {
  const subgroupFaults = [
    ["refuses", replacing("subgroupBroadcastFirst", "noSuchFunction"), /subgroups are not used.*was refused/],
    [
      "miscompiles",
      replacing("subgroupShuffleUp(run.sum", "subgroupShuffleDown(run.sum"),
      /subgroups are not used.*wrong/,
    ],
  ];
  test.each(subgroupFaults)("that %s subgroups gets the portable kernel", async (_, fault, note) => {
    const { engine, device } = await open("auto", fault, true);
    const operator = await engine.load(MATRIX);
    checkEqual(await operator.multiply(ramp(11)), EXPECTED);
    expect(operator.lastRun.gpuShare).toBeGreaterThan(0);
    expect((await expectSolution(inF32(grid([40, 40])), { engine, method: "cg" })).backend).toBe("hybrid");
    expect(engine.info.adapter.subgroups).toBe(false);
    expect(note.test(engine.info.notes.join())).toBe(device.features.has("subgroups"));
  });

  const productFaults = [
    ["refuses stage one", replacing("fn runBunch", "fn run Bunch")],
    ["miscompiles stage one", replacing("add(pending, sums[i])", "sums[i]")],
    ["miscompiles the speculator", replacing("rows + span.rowBase;", "rows.xx;")],
    ["miscompiles the carries of a long row", replacing("half > 0u", "half > 1u")],
    ["miscompiles the scatter", replacing("multiply(scaling.beta, y[place])", "y[place]")],
  ];
  test.each(productFaults)("that %s leaves the work to the CPU, and is asked once", async (_, fault) => {
    const { engine, log } = await open("auto", fault, true);
    const operator = await engine.load(MATRIX, { schedule: 1 });
    checkEqual(await operator.multiply(ramp(11)), EXPECTED);
    const { shaders, waits } = log;
    expect(await expectSolution(inF32(grid([40, 40])), { engine, method: "cg" })).toMatchObject({
      backend: "cpu",
      notes: [expect.stringMatching(/cannot run a kernel/)],
    });
    expect([operator.tile, log.shaders, log.waits]).toEqual([null, shaders, waits]);
    expect(engine.info.notes.join()).toMatch(/cannot run a kernel.*so the CPU does its work/);
  });

  test('that miscompiles every product is an error under "gpu"', async () => {
    const { engine } = await open("gpu", productFaults[1][1]);
    await checkFails(() => engine.load(MATRIX), "gpu-error", /test product came out wrong/);
  });

  test.each([
    ["refuses", replacing("fn reduceDots", "fn reduce Dots")],
    ["miscompiles", replacing("fan < FAN;", "fan < 7u;")],
  ])("that %s a solver's steps still runs its products", async (_, fault) => {
    const { engine } = await open("gpu", fault);
    expect(await expectSolution(grid([9, 9]), { engine })).toMatchObject({
      backend: "gpu",
      innerPrecision: "f32",
    });
    expect(engine.info.notes.join()).toMatch(/only the products of a solve run on the GPU/);
  });
});

describe('"auto"', () => {
  test("compiles nothing and waits for nothing on small systems or in f64", async () => {
    const { engine, log } = await open("auto", { waitMs: 100 });
    expect(engine.info.backend).toBe("hybrid");
    for (const matrix of [inF32(grid([2, 2])), inF32(grid([150, 150])), grid([560, 560])])
      expect((await expectSolution(matrix, { engine })).backend).toBe("cpu");
    checkEqual(await (await engine.load(MATRIX)).multiply(ramp(11)), EXPECTED);
    expect(log).toMatchObject({ shaders: 0, waits: 0, submits: [] });
  });

  test("meets a device with slow waits once, and then leaves it alone", async () => {
    const { engine, log } = await open("auto", { waitMs: 100 });
    const matrix = inF32(grid([560, 560]));
    for (let round = 0; round < 2; round++) {
      expect((await expectSolution(matrix, { engine })).backend).toBe("cpu");
      expect(log).toMatchObject({ shaders: 0, waits: 2 });
    }
  });

  test("learns from one matrix that the device is slow, and spares the next", async () => {
    const { engine, log } = await open("auto");
    const matrix = withLengths(repeat(40_000, 100));
    const first = await engine.load(matrix, { tile: {}, schedule: "adaptive" });
    // A busy machine may make even the round trip too slow.
    await first.loaded.insistOnGpu();
    engine.runtime.experience.f32.latencyMs = 0;
    for (let run = 0; run < 4; run++)
      checkEqual(await first.multiply(ramp(11)), plainProduct(matrix, ramp(11)));
    expect(log.submits.flat().some(({ workgroups }) => workgroups > 100)).toBe(true);
    // On real hardware the GPU may well pay.
    if (!/swiftshader/i.test(process.env.VK_ICD_FILENAMES)) return;
    const submits = log.submits.length;
    expect([(await engine.load(matrix)).tile, log.submits.length]).toEqual([null, submits]);
  });

  test("keeps ILU(0) when the products are split", async () => {
    const { engine } = await open("auto", {}, true);
    const matrix = inF32(grid([30, 30], (cell, neighbour) => (neighbour < cell ? 1.5 : 1)));
    const [split, plain] = [
      await expectSolution(matrix, { engine, method: "bicgstab" }),
      await expectSolution(matrix, { method: "bicgstab" }),
    ];
    expect([split.backend, split.preconditioner, plain.preconditioner]).toEqual(["hybrid", "ilu0", "ilu0"]);
    expect(split.iterations).toBeLessThan(1.2 * plain.iterations + 2);
  });

  test("brings a small matrix to the GPU for a call that needs it there", async () => {
    const { engine, device } = await open("auto");
    const x = device.createBuffer({ size: 44, usage: 0x88 });
    device.queue.writeBuffer(x, 0, Float32Array.from(ramp(11)));
    checkEqual(await (await engine.load(MATRIX)).multiply(x), EXPECTED);
    const candidates = { T: [], W: [], S: [], B: [] };
    expect((await tune(await engine.load(MATRIX), { candidates, repeat: 1 })).trials).toHaveLength(1);
  });
});

test('"hybrid" does not pay for slow waits in each solve', async () => {
  const { engine, log } = await open("hybrid", { waitMs: 100 });
  await expectSolution(grid([30, 30]), { engine });
  const { waits } = log;
  await expectSolution(grid([31, 31]), { engine });
  expect(log.waits).toBe(waits);
});

test.each([
  [4, 32],
  [16, 16],
  [128, 64],
])("with subgroups of at least %d, a bunch has %d lanes", async (subgroupMinSize, lanes) => {
  const { engine, device, log } = await open("gpu", { subgroupMinSize });
  const operator = await engine.load(MATRIX);
  checkEqual(await operator.multiply(ramp(11)), EXPECTED);
  const T = device.features.has("subgroups") ? lanes : 32;
  expect([operator.tile.T, operator.tile.B, log.blockingCompiles]).toEqual([T, 128 / T, 0]);
});

test("powerPreference reaches WebGPU", async () => {
  const gpu = await platform.gpu();
  const asked = [];
  const requestAdapter = (options) => (asked.push(options.powerPreference), gpu.requestAdapter(options));
  vi.spyOn(platform, "gpu").mockResolvedValue({ requestAdapter });
  onTestFinished(() => vi.restoreAllMocks());
  for (const powerPreference of [undefined, "low-power"])
    await (await createEngine({ backend: "gpu", workers: false, powerPreference })).dispose();
  expect([...new Set(asked)]).toEqual(["high-performance", "low-power"]);
  await checkFails(
    () => createEngine({ powerPreference: "fast" }),
    "invalid-argument",
    /powerPreference.*low-power/,
  );
});

describe("resident products", () => {
  const ring = (n) => {
    const rowIdx = [...repeat(n, 0).keys()];
    const colIdx = rowIdx.map((row) => (row + 1) % n);
    return fromTriplets({ rows: n, cols: n, rowIdx, colIdx, values: new Float32Array(n).fill(1) });
  };

  test("share one wait and their bind groups, and finish before the engine does", async () => {
    const { engine, log } = await open("gpu", { waitMs: 100 });
    const operator = await engine.load(ring(50));
    const start = Float32Array.from(repeat(50, 0).keys());
    const vectors = [engine.vector(start), engine.vector(start)];
    const twenty = () =>
      Promise.all(
        repeat(20, 0).map((_, k) => operator.multiply(vectors[k % 2], { out: vectors[1 - (k % 2)] })),
      );
    await twenty();
    const { waits, bindGroups, shaders } = log;
    await twenty();
    expect(log).toMatchObject({ waits: waits + 1, bindGroups, shaders });
    checkEqual(
      await vectors[0].read(),
      start.map((value) => (value + 40) % 50),
    );
    const last = twenty();
    await engine.dispose();
    expect(await last).toHaveLength(20);
  });

  test("are rearranged only where a tile is dirty, x is y, or they are scaled", async () => {
    const { engine, log } = await open("gpu");
    const stagesOf = async (matrix, options, isInPlace = false) => {
      const operator = await engine.load(matrix);
      const x = engine.vector(Float32Array.from(ramp(matrix.cols)));
      const out = isInPlace ? x : engine.vector(new Float32Array(matrix.rows));
      await operator.multiply(x, { out, ...options });
      const stages = log.submits
        .at(-1)
        .map(({ label }) => label.split("-")[2])
        .slice(1);
      checkEqual(
        await out.read(),
        plainProduct(matrix, ramp(matrix.cols)).map((sum) => sum * (options.alpha ?? 1)),
      );
      return stages;
    };
    expect(await stagesOf(ring(50), {})).toEqual([]);
    expect(await stagesOf(withLengths([5, 300_000, 2000, 9000, 1]), {})).toEqual(["carries"]);
    expect(await stagesOf(MATRIX, {})).toEqual(["carries", "scatter"]);
    expect(await stagesOf(ring(50), {}, true)).toEqual(["scatter"]);
    expect(await stagesOf(ring(50), { alpha: 2 })).toEqual(["scatter"]);
  });

  test("leave their target as it was if the application's buffer is refused", async () => {
    const { engine, device } = await open("gpu");
    const [operator, out] = [await engine.load(ring(4)), engine.vector(Float32Array.of(1, 2, 3, 4))];
    const x = device.createBuffer({ size: 16, usage: 0x80 });
    x.destroy();
    await expect(operator.multiply(x, { out })).rejects.toMatchObject({ code: "gpu-error" });
    checkEqual(await out.read(), [1, 2, 3, 4]);
  });
});

describe("a solver's submits", () => {
  /** What a dispatch has gone through at least, from its size alone. The tile is the default one. */
  const workOf = ({ label, workgroups }) =>
    (workgroups - 1) *
    (/stage-one/.test(label) ? 4096 : /vector/.test(label) ? 1024 : /scatter/.test(label) ? 128 : 0);
  const heaviest = ({ submits }) =>
    Math.max(...submits.map((dispatches) => dispatches.reduce((sum, dispatch) => sum + workOf(dispatch), 0)));

  test("stay within their bound with every method and preconditioner", async () => {
    const { engine, log } = await open("gpu", { waitMs: 5 });
    const matrix = grid([64, 64]);
    await expectSolution(grid([3, 3]), { engine });
    const bound = (engine.runtime.gpu.submitWork = 50_000);
    for (const method of ["cg", "minres", "bicgstab", "gmres", "lsqr"]) {
      for (const preconditioner of ["none", "jacobi", ...(method === "lsqr" ? [] : ["amg", "ic0", "ilu0"])]) {
        log.submits.length = 0;
        const options = { engine, method, preconditioner, maxIterations: 6, restart: 4 };
        expect((await solve(matrix, ramp(4096), options)).backend).toBe("gpu");
        expect(heaviest(log), `${method} with ${preconditioner}`).toSatisfy(
          (work) => work > 15_000 && work <= bound,
        );
      }
    }
  });

  test("hold 16.8 million entries at most, and few iterations beyond the end", async () => {
    const { engine, log } = await open("gpu");
    const options = { engine, method: "cg", preconditioner: "amg" };
    const { iterations } = await expectSolution(grid([300, 300]), options);
    expect(heaviest(log)).toSatisfy((work) => work > 2 ** 23 && work <= 2 ** 24);

    const fineProducts = () => log.submits.flat().filter((dispatch) => workOf(dispatch) > 400_000).length;
    const inAll = fineProducts();
    // A cycle has four products of the finest level, and CG one more.
    expect(inAll / 5).toBeLessThan(1.5 * iterations + 4);
  });
});
