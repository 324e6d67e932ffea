import { createEngine, createSolver, solve } from "segsum";
import { expect, test } from "vitest";
import { checkClose, checkFails } from "../support/check.js";
import { plainProduct, ramp } from "../support/matrices.js";
import { mapEntries, skewed } from "../support/patterns.js";
import { grid } from "../support/systems.js";

const MiB = 2 ** 20;
const SHEET = grid([300, 300]);

test.each([
  ["a sheet", SHEET, 40],
  [
    "a sheet with fixed rows",
    mapEntries(SHEET, (row, column, value) => (row < 300 ? Number(row === column) : value)),
    46,
  ],
  [
    "an unsymmetric sheet",
    mapEntries(SHEET, (row, column, value) => (column === row + 1 ? 0.99 * value : value)),
    44,
  ],
  ["an unsymmetric cube", skewed(grid([30, 30, 30])), 16],
  ["an indefinite cube", grid([24, 24, 24], undefined, -0.1), 10],
])('"auto" solves %s whose factors do not fit the cap', async (_, matrix, cap) => {
  const engine = await createEngine({ backend: "cpu", threads: 2, maxBytes: cap * MiB });
  const idle = engine.memory.wasmUsedBytes;
  const b = plainProduct(matrix, ramp(matrix.rows));
  await checkFails(
    () => solve(matrix, b, { engine, method: "direct" }),
    "out-of-memory",
    new RegExp(`holds ${cap} MiB at most`),
  );
  const once = await solve(matrix, b, { engine });
  const solver = await createSolver(matrix, { engine });
  for (const { x, converged } of [once, await solver.solve(b)]) {
    expect(converged).toBe(true);
    checkClose(x, ramp(matrix.rows), 1e-4);
  }
  solver.dispose();
  expect([engine.memory.wasmBytes <= cap * MiB, engine.memory.wasmUsedBytes]).toEqual([true, idle]);
  await engine.dispose();
});

test("at every cap, a solve succeeds or names the cap, and the engine goes on", async () => {
  const matrix = grid([200, 200]);
  const b = plainProduct(matrix, ramp(matrix.rows));
  const outcomes = [];
  for (let cap = 4; cap <= 36; cap++) {
    const engine = await createEngine({ backend: "cpu", threads: 2, maxBytes: cap * MiB });
    const idle = engine.memory.wasmUsedBytes;
    const outcome = await solve(matrix, b, { engine }).catch((error) => error);
    if (outcome.x) checkClose(outcome.x, ramp(matrix.rows), 1e-3);
    else
      expect(outcome).toMatchObject({
        code: "out-of-memory",
        message: expect.stringContaining(` ${cap} MiB at most`),
      });
    outcomes.push(outcome.method ?? "none");
    expect(engine.memory.wasmUsedBytes).toBe(idle);
    expect((await solve(grid([5, 5]), ramp(25), { engine })).converged).toBe(true);
    await engine.dispose();
  }
  // More memory never makes it worse.
  expect(outcomes.join(" ")).toMatch(/^(none )+(cg )+(direct ?)+$/);
});

test("the least cap is enough to start on any number of threads", async () => {
  const engine = await createEngine({ backend: "cpu", threads: 64, maxBytes: 4 * MiB });
  expect([engine.info.threads, (await solve(grid([9, 9]), ramp(81), { engine })).converged]).toEqual([
    16,
    true,
  ]);
  await engine.dispose();
});

test.each([0, 1000, -1, NaN, "64 MB"])("maxBytes %s is refused", async (maxBytes) => {
  await checkFails(() => createEngine({ maxBytes }), "invalid-argument", /maxBytes/);
});
