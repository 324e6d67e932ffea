// Real faults: a device that is destroyed or has no memory to give, and a worker that is terminated.

import { setImmediate as nextTurn } from "node:timers/promises";
import { createEngine, solve } from "segsum";
import { describe, expect, test } from "vitest";
import { disguise } from "../../bench/gpu/disguise.js";
import { startEngine } from "../../src/engine/engine.js";
import { DEFAULT_TUNING } from "../../src/engine/runtime.js";
import { platform } from "../../src/platform/node.js";
import { State, Word } from "../../workers/mailbox.js";
import { checkEqual } from "../support/check.js";
import { plainProduct, ramp, repeat, withLengths } from "../support/matrices.js";
import { grid, residualOf, tridiagonal } from "../support/systems.js";

const matrix = withLengths(repeat(400, 9));
const expected = plainProduct(matrix, ramp(11));
const SPLIT = { tile: { T: 4, W: 3, S: 2, B: 2 }, schedule: 0.5 };

async function engineWithDevice(backend) {
  const device = await (await (await platform.gpu()).requestAdapter()).requestDevice();
  // "auto" takes hardware only.
  disguise(device);
  return { device, engine: await createEngine({ backend, device }) };
}

describe.each(["hybrid", "auto"])("a lost device under %s", (backend) => {
  test.each(["before", "during"])("%s a product costs no result", async (when) => {
    const { device, engine } = await engineWithDevice(backend);
    const operator = await engine.load(matrix, SPLIT);
    const out = engine.vector(new Float32Array(400).fill(1));
    await operator.multiply(ramp(11));
    expect(operator.lastRun.gpuShare).toBeGreaterThan(0);
    if (when === "before") device.destroy();
    const pending = [operator.multiply(ramp(11), { out, beta: 1 }), operator.multiply(ramp(11))];
    device.destroy();
    checkEqual((await Promise.all(pending))[1], expected);
    checkEqual(
      await out.read(),
      expected.map((value) => value + 1),
    );
    checkEqual(await (await engine.load(matrix, SPLIT)).multiply(ramp(11)), expected);
    expect(engine.info).toMatchObject({
      backend: "cpu",
      notes: expect.arrayContaining([expect.stringMatching(/device was lost/)]),
    });
    await engine.dispose();
  });

  test("in a solve costs no result", async () => {
    const { device, engine } = await engineWithDevice(backend);
    const system = grid([12, 12]);
    const operator = await engine.load(system, { ...SPLIT, precision: "f32" });
    const { x, converged } = await solve(operator, ramp(144), { onProgress: () => device.destroy() });
    expect([converged, residualOf(system, x, ramp(144)) < 1e-8]).toEqual([true, true]);
    expect(engine.info.notes.join()).toMatch(/device was lost/);
    await engine.dispose();
  });
});

test('a lost device under "gpu" is a clear error for every call', async () => {
  const { device, engine } = await engineWithDevice("gpu");
  const [operator, system] = await Promise.all([
    engine.load(matrix, SPLIT),
    engine.load(grid([30, 30]), SPLIT),
  ]);
  const out = await operator.multiply(ramp(11), { out: engine.vector(new Float32Array(400)) });
  const calls = [
    () => solve(system, ramp(900), { onProgress: () => device.destroy() }),
    () => operator.multiply(ramp(11)),
    () => operator.multiply(ramp(11), { out }),
    () => out.read(),
    () => engine.load(matrix),
  ];
  for (const call of calls) await expect(call()).rejects.toMatchObject({ code: "device-lost" });
  await engine.dispose();
});

test("a device that is lost between products shows in the notes", async () => {
  const { device, engine } = await engineWithDevice("hybrid");
  device.destroy();
  await device.lost;
  expect(engine.info).toMatchObject({
    backend: "cpu",
    notes: expect.arrayContaining([expect.stringMatching(/device was lost/)]),
  });
  await engine.dispose();
});

test("a solve with no room to pack its matrix goes on without", async () => {
  const engine = await createEngine({ backend: "cpu", workers: false });
  engine.runtime.heap.allocate(2 ** 32 - 2 ** 22);
  const system = grid([100, 100]);
  expect(residualOf(system, (await solve(system, ramp(10_000), { engine })).x, ramp(10_000))).toBeLessThan(
    1e-8,
  );
  await engine.dispose();
});

test.each(["hybrid", "gpu"])("GPU out-of-memory under %s", async (backend) => {
  const engine = await createEngine({ backend });
  const { gpu } = engine.runtime;
  // Each buffer is asked for at the largest valid size, and kept, until the driver really refuses one.
  const hoard = [];
  const create = gpu.createBuffer.bind(gpu);
  gpu.createBuffer = (...args) => {
    if (hoard.length === 0)
      hoard.push(
        ...repeat(8, 0).map(() =>
          gpu.device.createBuffer({ size: gpu.device.limits.maxBufferSize, usage: 0x80 }),
        ),
      );
    return create(...args);
  };
  const loading = engine.load(matrix, SPLIT);
  if (backend === "gpu") await expect(loading).rejects.toMatchObject({ code: "out-of-memory" });
  else checkEqual(await (await loading).multiply(ramp(11)), expected);
  expect(/out of memory/.test(engine.info.notes.join())).toBe(backend !== "gpu");

  for (const buffer of hoard) buffer.destroy();
  const operator = await engine.load(matrix, SPLIT);
  checkEqual(await operator.multiply(ramp(11)), expected);
  expect(operator.lastRun.gpuShare).toBeGreaterThan(0);
  await engine.dispose();
});

describe("a worker that is terminated", () => {
  const long = tridiagonal(200_000, -1, 2, -1);
  const x = ramp(long.cols);
  const terminate = (engine) => engine.runtime.pool.members[0].handle.terminate();
  const PLAIN_CG = { method: "cg", preconditioner: "none" };

  async function terminateAtWork(engine) {
    const { words } = engine.runtime.pool.members[0].mailbox;
    while (Atomics.load(words, Word.State) !== State.Running) await nextTurn();
    await terminate(engine);
  }

  test("in the middle of a batch fails the solve, and the engine goes on down to none", async () => {
    // Long batches, and more of them than the test needs, so that the worker is caught at work.
    const engine = await startEngine({ backend: "cpu", threads: 2 }, { ...DEFAULT_TUNING, batch: 100 });
    const operator = await engine.load(long);
    for (const left of [1, 0]) {
      let ending;
      const onProgress = () => void (ending ??= terminateAtWork(engine));
      await expect(
        solve(operator, x, { ...PLAIN_CG, maxIterations: 10_000, onProgress }),
      ).rejects.toMatchObject({ code: "worker-failed" });
      await ending;
      expect(engine.runtime.pool.size).toBe(left);
      checkEqual(await operator.multiply(x), plainProduct(long, x));
    }
    expect(engine.info.notes.join()).toMatch(/a worker died/);
    await engine.dispose();
  });

  test("between two batches costs the solve nothing, down to none", async () => {
    const engine = await startEngine({ backend: "cpu", threads: 2 }, { ...DEFAULT_TUNING, batch: 10 });
    // Large enough for the workers, and it takes more than two batches.
    const system = tridiagonal(200_000, -1, 2.1, -1);
    // The solve waits for this callback, so each worker is gone before the next batch.
    const onProgress = async () => void (engine.runtime.pool.size > 0 && (await terminate(engine)));
    const result = await solve(await engine.load(system), x, { ...PLAIN_CG, onProgress });
    expect(result.reason).toBe("converged");
    expect(result.iterations).toBeGreaterThan(20);
    expect(residualOf(system, result.x, x)).toBeLessThan(1.001e-8);
    expect(engine.runtime.pool.size).toBe(0);
    expect(engine.info.notes.join()).toMatch(/a worker died/);
    await engine.dispose();
  });

  test("before it takes its part fails that product, and none of those behind it", async () => {
    const engine = await createEngine({ backend: "hybrid", threads: 1 });
    const operator = await engine.load(matrix, SPLIT);
    // The worker stops at once, but the engine hears of it only after it has posted the first product.
    const ending = terminate(engine);
    const [first, ...others] = await Promise.allSettled(repeat(4, 0).map(() => operator.multiply(ramp(11))));
    await ending;
    expect(first).toMatchObject({ status: "rejected", reason: { code: "worker-failed" } });
    expect(others.map(({ status }) => status)).toEqual(repeat(3, "fulfilled"));
    for (const { value } of others) checkEqual(value, expected);
    checkEqual(await operator.multiply(ramp(11)), expected);
    await engine.dispose();
  });
});

test("a policy that throws or returns nonsense fails its own product alone", async () => {
  const engine = await createEngine({ backend: "hybrid" });
  const fail = () => {
    throw new Error("no idea");
  };
  const decisions = [
    fail,
    async () => fail(),
    () => NaN,
    () => -1,
    () => "half",
    () => undefined,
    () => ({ parts: 0 }),
    () => 0.5,
  ];
  const operator = await engine.load(matrix, { ...SPLIT, schedule: { decide: () => decisions.shift()() } });
  const outcomes = await Promise.allSettled(decisions.slice().map(() => operator.multiply(ramp(11))));
  checkEqual(outcomes.pop().value, expected);
  for (const { reason } of outcomes)
    expect(reason).toMatchObject({ name: "SegsumError", message: expect.stringMatching(/the policy's/) });
  await expect(
    (await engine.load(matrix, { ...SPLIT, schedule: { decide: () => 0, observe: fail } })).multiply(
      ramp(11),
    ),
  ).rejects.toThrow(/observe failed/);
  await engine.dispose();
});
