// Memory that comes back without a call of `dispose`.

import { expect, onTestFinished, test, vi } from "vitest";
import { IdleTimer } from "../../src/reclaim.js";
import { runNode } from "../support/process.js";

async function outputOf(script) {
  const { stdout, stderr } = await runNode([
    "--expose-gc",
    "--input-type=module",
    "--eval",
    `import { setTimeout as sleep } from "node:timers/promises";
    import * as segsum from "segsum";
    import { grid } from "./test/support/systems.js";
    async function collectUntil(isDone) {
      for (let round = 0; round < 200 && !isDone(); round++) await (gc(), sleep(100));
      return isDone();
    }
    ${script}`,
  ]);
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

test.concurrent(
  "solvers, operators and vectors that were dropped are freed, and those in use are not",
  async () => {
    expect(
      await outputOf(`
      const engine = await segsum.createEngine({ backend: "cpu" });
      const [matrix, b] = [grid([40, 40]), new Float64Array(1600).fill(1)];
      const { solve } = await segsum.createSolver(await engine.load(matrix));
      await solve(b);
      const before = engine.memory.wasmUsedBytes;
      await (async () => {
        for (const method of ["direct", "cg", "gmres"]) await (await segsum.createSolver(matrix, { engine, method })).solve(b);
        await (await engine.load(matrix)).multiply(engine.vector(b));
        (await segsum.createSolver(matrix, { engine })).dispose();
      })();
      const grew = engine.memory.wasmUsedBytes > before;
      const isBack = await collectUntil(() => engine.memory.wasmUsedBytes === before);
      console.log(JSON.stringify([grew, isBack, (await solve(b)).converged]));`),
    ).toEqual([true, true, true]);
  },
);

test.concurrent.each(["solve", "solveSync"])(
  "the memory of a large %s is given back after a while",
  async (name) => {
    expect(
      await outputOf(`
      const [matrix, b] = [grid([700, 700]), new Float64Array(490_000).fill(1)];
      const before = process.memoryUsage.rss();
      await segsum.${name}(matrix, b);
      gc();
      const taken = process.memoryUsage.rss() - before;
      const isBack = await collectUntil(() => process.memoryUsage.rss() - before < taken / 2);
      console.log(JSON.stringify([taken > 80e6, isBack, (await segsum.${name}(grid([3]), [1, 1, 1])).converged]));`),
    ).toEqual([true, true, true]);
  },
);

test("the idle timer asks for no negative delay after a long call, of which Node would warn", () => {
  vi.useFakeTimers({ toFake: ["setTimeout"] });
  const [delays, clock] = [vi.spyOn(globalThis, "setTimeout"), vi.spyOn(performance, "now")];
  onTestFinished(() => (vi.restoreAllMocks(), vi.useRealTimers()));
  const release = vi.fn();
  const timer = new IdleTimer(release);
  for (const now of [0, 1]) {
    clock.mockReturnValue(now);
    timer.touch();
  }
  clock.mockReturnValue(60_000);
  vi.runAllTimers();
  expect(delays.mock.calls.map(([, ms]) => ms)).toEqual([5000, 0]);
  expect(release).toHaveBeenCalledOnce();
});
