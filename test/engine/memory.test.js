// Memory that comes back without a call of the collector, and workers that leave.

import { readFileSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { createEngine, createSolver, eigs, solve } from "segsum";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ISOLATION, launch, openModule } from "../support/browser.js";
import { ramp } from "../support/matrices.js";
import { grid } from "../support/systems.js";
import { CASES, expectNoPolling, FLAT_BYTES, runCase } from "./memory-runner.js";

const NODE = [process.execPath];

describe("in Node", () => {
  test("a queue that never drains does not grow", async () => {
    expect(await runCase([...NODE, "--expose-gc"], "growthPerQueuedCall")).toBeLessThan(10);
  });

  test("workers leave, whatever their state", async () => {
    expect(await runCase(NODE, "disposeInEveryState")).toEqual([2, 2, 2, 2, 1]);
  });

  test.each([false, true])("disposed engines do not add up (still held: %s)", async (keep) => {
    expect(await runCase(NODE, "growthOverEngines", { keep })).toBeLessThan(FLAT_BYTES);
  });

  test("an idle process gets the memory of a disposed engine back", async () => {
    expect(await runCase(NODE, "releaseWhenIdle")).toBeGreaterThan(180e6);
  });
});

describe.each([true, false])("dispose under running work (workers: %s)", (workers) => {
  const matrix = grid([70, 70]);
  const b = ramp(matrix.rows);
  const solveWith = (options) => (engine, onProgress) => solve(matrix, b, { engine, onProgress, ...options });

  test.each([
    ["multigrid", solveWith({ method: "cg", preconditioner: "amg" })],
    ["GMRES", solveWith({ method: "gmres", maxIterations: 100 })],
    ["a factorization", solveWith({ method: "direct" })],
    ["auto", solveWith({})],
    ["eigs", (engine, onProgress) => eigs(matrix, { engine, onProgress, k: 2, maxIterations: 5 })],
    [
      "a solver",
      async (engine, onProgress) => {
        const solver = await createSolver(matrix, { engine, onProgress });
        await solver.solve(b).finally(() => solver.dispose());
      },
    ],
  ])('%s ends well or with "disposed", wherever it is', async (_, work) => {
    const codes = new Set();
    for (const turns of [0, 1, 2, 3, 5, "in a callback"]) {
      const engine = await createEngine({ backend: "cpu", threads: 2, workers });
      const onProgress = turns === "in a callback" ? () => engine.dispose() : undefined;
      const ending = work(engine, onProgress).catch((error) => codes.add(error.code ?? error.stack));
      if (onProgress) await ending;
      else for (let turn = 0; turn < turns; turn++) await nextTurn();
      await Promise.all([engine.dispose(), ending]);
    }
    expect([...codes].filter((code) => code !== "disposed")).toEqual([]);
  });
});

describe("in an isolated page", () => {
  let browser;
  beforeAll(async () => (browser = await launch()));
  afterAll(() => browser.close());

  async function residentBytes() {
    const session = await browser.newBrowserCDPSession();
    const { processInfo } = await session.send("SystemInfo.getProcessInfo");
    const kilobytesOf = (id) => Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${id}/status`, "utf8"))[1]);
    return [...new Set(processInfo.map(({ id }) => id))].reduce((sum, id) => sum + 1024 * kilobytesOf(id), 0);
  }

  test.runIf(process.platform === "linux").each([false, true])(
    "disposed engines do not add up (still held: %s)",
    async (keep) => {
      const page = await openModule(browser, CASES, ISOLATION);
      const round = () => page.evaluate((keep) => window.loaded.useAndDispose({ keep }), keep);
      await round();
      const first = await residentBytes();
      for (let count = 0; count < 24; count++) await round();
      expect((await residentBytes()) - first).toBeLessThan(FLAT_BYTES);
    },
  );

  test("without Atomics.waitAsync nothing polls, and a death is noticed", async () => {
    const page = await openModule(browser, CASES, ISOLATION);
    expectNoPolling(await page.evaluate(() => window.loaded.solveWithoutWaitAsync()));
  });
});
