import fc from "fast-check";
import { createEngine, createSolver, solve, solveSync, transpose } from "segsum";
import { afterAll, expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { conditioned, largestOf, list, network } from "../support/constructed.js";
import { scaled } from "../support/factorable.js";
import { fromRows, plainProduct, ramp, random, repeat } from "../support/matrices.js";
import { dense, norm, residualVector } from "../support/systems.js";

const engine = await createEngine({ backend: "cpu", threads: 2 });
afterAll(() => engine.dispose());
const RUNS = Number(process.env.SEGSUM_RUNS ?? 100);
const settings = {
  seed: Number(process.env.SEGSUM_SEED ?? 23),
  numRuns: RUNS,
  unbiased: true,
  endOnFailure: true,
};
const methods = fc.constantFrom("auto", "direct");

/** The residual must be the noise, up to the rounding of A·x. "direct" leaves dependent columns at 0, so only that counts. */
function checkLeast({ matrix, b, x, noise, nullity }, result, method, error) {
  expect([result.converged, result.factorization.zeroPivots.length], result.reason).toEqual([true, nullity]);
  const excess = norm(residualVector(matrix, result.x, b).map((value, row) => value - noise[row]));
  expect(excess).toBeLessThan(1e-13 * (norm(plainProduct(matrix, x, Math.abs)) + norm(noise)));
  if (method === "auto" || nullity === 0) checkClose(result.x, x, error * largestOf(x));
  else for (const column of result.factorization.zeroPivots) expect(Math.abs(result.x[column])).toBe(0);
}

test("columns are told apart up to a condition of 1e13, at any size and scale", () => {
  const recipes = fc.record({
    seed: fc.nat(),
    rows: fc.oneof(
      { arbitrary: fc.integer({ min: 5, max: 1500 }), weight: 9 },
      { arbitrary: fc.constant(15_000), weight: 1 },
    ),
    cols: fc.integer({ min: 2, max: 8 }),
    condition: fc.integer({ min: 0, max: 13 }).map((digits) => 10 ** digits),
    dependent: fc.constant(0),
    noise: fc.constantFrom(0, 1e-6, 1),
  });
  const property = fc.property(recipes, methods, fc.constantFrom(0, 40), (recipe, method, spread) => {
    const problem = conditioned(recipe);
    const next = random(recipe.seed);
    const scales = problem.x.map(() => 2 ** Math.round(spread * (next() - 0.5)));
    const result = solveSync(scaled(problem.matrix, repeat(problem.b.length, 1), scales), problem.b, {
      method,
    });
    const x = result.x.map((value, column) => value * scales[column]);
    checkLeast(problem, { ...result, x }, method, 1e-14 + 1e-15 * recipe.condition);
  });
  fc.assert(property, settings);
});

test('dependent columns are found beside ill-conditioned ones, and get the shortest x from "auto"', () => {
  const recipes = fc.record({
    seed: fc.nat(),
    rows: fc.oneof(
      { arbitrary: fc.integer({ min: 20, max: 1500 }), weight: 9 },
      { arbitrary: fc.constant(10_000), weight: 1 },
    ),
    cols: fc.integer({ min: 2, max: 8 }),
    condition: fc.integer({ min: 0, max: 11 }).map((digits) => 10 ** digits),
    dependent: fc.constantFrom(1, 2, 5, 30),
    noise: fc.constantFrom(0, 1e-6, 1),
  });
  const property = fc.property(recipes, methods, (recipe, method) => {
    const problem = conditioned({
      ...recipe,
      rows: recipe.dependent > 5 ? 20 + (recipe.rows % 300) : recipe.rows,
    });
    checkLeast(
      problem,
      solveSync(problem.matrix, problem.b, { method }),
      method,
      1e-10 + 1e-13 * recipe.condition,
    );
  });
  fc.assert(property, settings);
});

test.each([
  ["a dependent column that rounding has hidden", { seed: 2123, rows: 143, cols: 4, condition: 1e11 }],
  ["a column that one null vector takes for dependent", { seed: 3766, rows: 186, cols: 2, condition: 1e10 }],
])("%s is found out", (_, recipe) => {
  const problem = conditioned({ ...recipe, dependent: 5, noise: 0 });
  checkLeast(problem, solveSync(problem.matrix, problem.b), "auto", 1e-13 * recipe.condition);
});

test("rows with weights up to 1e10 are told apart, in networks that are held or free", async () => {
  const recipes = fc.record({
    seed: fc.nat(),
    width: fc.constantFrom(1, 3, 10, 30),
    length: fc.oneof(
      { arbitrary: fc.integer({ min: 3, max: 30 }), weight: 9 },
      { arbitrary: fc.constant(200), weight: 1 },
    ),
    parts: fc.constantFrom(1, 1, 3),
    weight: fc.constantFrom(1, 1e3, 1e6, 1e8, 1e10),
    share: fc.constantFrom(0.01, 0.1, 0.6),
    isHeld: fc.boolean(),
    noise: fc.constantFrom(0, 0.5),
  });
  const property = fc.asyncProperty(recipes, methods, async (recipe, method) => {
    const problem = network(recipe);
    checkLeast(problem, await solve(problem.matrix, problem.b, { engine, method }), method, 1e-9);
  });
  await fc.assert(property, settings);
});

test("a wide system gets its shortest solution up to a condition of 1e12", () => {
  const recipes = fc.record({
    seed: fc.nat(),
    rows: fc.integer({ min: 5, max: 2000 }),
    cols: fc.integer({ min: 2, max: 8 }),
    condition: fc.integer({ min: 0, max: 12 }).map((digits) => 10 ** digits),
  });
  const property = fc.property(recipes, (recipe) => {
    const { matrix, b: shortest } = conditioned({ ...recipe, dependent: 0, noise: 0 });
    const wide = transpose(matrix);
    const { x, converged } = solveSync(wide, plainProduct(wide, shortest), { method: "direct" });
    expect(converged).toBe(true);
    expect(norm(x.map((value, index) => value - shortest[index]))).toBeLessThan(
      (1e-13 + 1e-14 * recipe.condition) * norm(shortest),
    );
  });
  fc.assert(property, { ...settings, numRuns: RUNS / 2 });
});

/** Readings with the slope 0.01 against Unix time, and noise that is orthogonal to both columns. */
function lineFit(rows) {
  const times = list(rows, (row) => 1.7e9 + Math.round((row * 60 * 2 ** 16) / rows) / 2 ** 16);
  const b = times.map((time, row) => 20 + 0.01 * (time - 1.7e9) + ((row + 1) % 4 < 2 ? 1 : -1));
  return {
    b,
    matrix: fromRows(
      times.map((time) => [
        [0, time],
        [1, 1],
      ]),
      2,
    ),
  };
}

test.each([12, 2400, 3000, 30_000, 800_000])(
  "a line through %i readings against Unix time has its slope",
  async (rows) => {
    const { matrix, b } = lineFit(rows);
    const { x, reason, factorization, tried } = await solve(matrix, b);
    expect([reason, Math.abs(x[0] / 0.01 - 1) < 1e-4, factorization.entries]).toEqual([
      "least-squares",
      true,
      3,
    ]);
    // The last is so large that LSQR goes first, and would call a flat line the best.
    expect(tried[0]).toMatch(rows < 800_000 ? /^direct/ : /^lsqr/);
  },
);

test("LSQR is believed where it recovers a known solution, also beside dependent columns", async () => {
  const next = random(1);
  const lines = list(5000, (row) => [row % 500, Math.floor(500 * next())]);
  for (const sign of [0.5, -1]) {
    const matrix = fromRows(
      lines.flatMap(([i, j]) =>
        repeat(2, [
          [i, 1],
          [j, sign],
        ]),
      ),
      500,
    );
    const x = ramp(500).map((value) => value - 2.5);
    const b = plainProduct(matrix, x).map((value, row) => value + (row % 2 ? 1 : -1));
    const result = await solve(matrix, b, { preconditioner: "none" });
    expect(result).toMatchObject({ reason: "least-squares", tried: ["lsqr: least-squares"], notes: [] });
    checkClose(result.x, x, 1e-6);
  }
});

test('a named "lsqr" keeps its own test', async () => {
  const { matrix, b } = lineFit(3000);
  expect(await solve(matrix, b, { method: "lsqr" })).toMatchObject({
    converged: true,
    tried: ["lsqr: least-squares"],
  });
});

test("a well-conditioned matrix stays with the cheap way, where a dense row costs no fill, dependent columns or not", () => {
  for (const sign of [1, -1]) {
    const lines = [
      ...list(2000, (i) => [
        [i, 1],
        [(i + 1) % 2000, -1],
      ]),
      list(2000, (j) => [j, sign ** j]),
    ];
    const matrix = fromRows(lines, 2000);
    const x = ramp(2000).map((value) => value - 2.5);
    const result = solveSync(matrix, plainProduct(matrix, x));
    expect([result.factorization.kind, result.factorization.entries < 40_000]).toEqual(["ldlt", true]);
    checkClose(result.x, x, 1e-9);
  }
});

test("a solver goes from the cheap way to QR and back as its values change, and frees all", async () => {
  const idle = engine.memory.wasmUsedBytes;
  const recipe = { seed: 1, width: 6, length: 6, parts: 1, share: 0.1, isHeld: true, noise: 1 };
  const solver = await createSolver(network({ ...recipe, weight: 1 }).matrix, { engine });
  for (const [weight, kind] of [
    [1e10, "qr"],
    [2, "ldlt"],
    [1e9, "qr"],
  ]) {
    const { matrix, b, x } = network({ ...recipe, weight });
    await solver.updateValues(matrix);
    for (const result of await solver.solve(repeat(5, b))) {
      expect(result.factorization.kind).toBe(kind);
      checkClose(result.x, x, 1e-9);
    }
  }
  solver.dispose();
  expect(engine.memory.wasmUsedBytes).toBe(idle);
});

test("a b that is orthogonal to all columns, or 0, gives x = 0", () => {
  for (const near of [1, 1e-10]) {
    const matrix = dense([
      [1, 1],
      [1, 1],
      [1, 1 + near],
      [1, 1 + near],
    ]);
    for (const [b, reason] of [
      [[1, -1, 2, -2], "least-squares"],
      [[0, 0, 0, 0], "converged"],
    ]) {
      const result = solveSync(matrix, b);
      expect([result.reason, result.residual <= 1]).toEqual([reason, true]);
      checkClose(result.x, [0, 0], 1e-15 / near);
    }
  }
});
