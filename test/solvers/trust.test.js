// What the iterations promise where no factorization is there to help them.

import fc from "fast-check";
import { createSolver, readMatrix, readVector, solve } from "segsum";
import { describe, expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { DATA } from "../support/data.js";
import { scaled } from "../support/factorable.js";
import { plainProduct, ramp, random, repeat } from "../support/matrices.js";
import { runNode } from "../support/process.js";
import { dense, grid, norm, residualOf, tridiagonal, withPenalty } from "../support/systems.js";

/** Dominant on its diagonal, and so well-conditioned. */
function dominant(size, isSymmetric, next) {
  const rows = repeat(size, 0).map(() => repeat(size, 0));
  for (let entry = 0; entry < 2 * size; entry++) {
    const [i, j] = [0, 1].map(() => Math.floor(size * next()));
    rows[i][j] = next() - 0.5;
    if (isSymmetric) rows[j][i] = rows[i][j];
  }
  rows.forEach((row, i) => (row[i] = 0.5 + 1.5 * row.reduce((sum, value) => sum + Math.abs(value), 0)));
  return dense(rows);
}

test("no method calls a wrong x converged, however the rows are scaled", async () => {
  const recipes = fc.record({
    seed: fc.nat(),
    size: fc.integer({ min: 1, max: 40 }),
    isSymmetric: fc.boolean(),
    decades: fc.constantFrom(0, 2, 6, 15),
    penalty: fc.constantFrom(0, 1e8, 1e15, 1e30),
    whole: fc.constantFrom(1, 1e-100, 1e100),
    method: fc.constantFrom("auto", "direct", "cg", "minres", "bicgstab", "gmres", "lsqr"),
    preconditioner: fc.constantFrom("auto", "none", "jacobi", "ilu0"),
    innerPrecision: fc.constantFrom("f64", "f64", "f32"),
  });
  const property = fc.asyncProperty(recipes, async (recipe) => {
    const { size, decades, penalty, method, innerPrecision } = recipe;
    const next = random(recipe.seed);
    const factors = () => repeat(size, 0).map(() => 10 ** (decades * (2 * next() - 1)));
    const mayFactor = method === "auto" || method === "direct";
    const held = withPenalty(
      dominant(size, recipe.isSymmetric, next),
      () => penalty && next() < 0.2,
      penalty,
    );
    const [left, right] = [
      factors().map((value) => value * recipe.whole),
      mayFactor ? factors() : repeat(size, 1),
    ];
    const b = plainProduct(held, ramp(size)).map((value, row) => value * left[row]);
    const iteration = { preconditioner: method === "lsqr" ? "auto" : recipe.preconditioner, innerPrecision };
    const { x, converged, residual } = await solve(scaled(held, left, right), b, {
      method,
      ...(!mayFactor && iteration),
    });
    expect(residual).toBeLessThanOrEqual(1 + 1e-12);
    if (mayFactor || (method === "gmres" && innerPrecision === "f64")) expect(converged).toBe(true);
    if (converged)
      checkClose(
        x.map((value, column) => value * right[column]),
        ramp(size),
        1e-5,
      );
  });
  await fc.assert(property, { seed: 13, numRuns: 2000 });
});

test("a grid held by a penalty is right where it is too large to factor", async () => {
  const matrix = withPenalty(grid([44, 44, 44]), (row) => row < 44 * 44, 1e12);
  const { x, converged, method } = await solve(matrix, plainProduct(matrix, ramp(matrix.rows)));
  expect({ converged, method }).toEqual({ converged: true, method: "cg" });
  checkClose(x, ramp(matrix.rows), 1e-4);
});

test("a solvable system is not said to have no solution, however ill-conditioned", async () => {
  const matrix = tridiagonal(60, -1, (i) => (i % 59 ? 2 : 1) + (i ? 0 : 1e-11), -1);
  for (const options of [{}, { preconditioner: "none" }, { preconditioner: "jacobi" }])
    expect((await solve(matrix, repeat(60, 1), options)).reason).not.toBe("least-squares");
});

test("large floating parts with a net load get their least residual at once, nearest to x0", async () => {
  const half = 150 * 150;
  const matrix = grid([150, 300], (cell, neighbour) =>
    Number(cell !== neighbour && cell < half === neighbour < half),
  );
  const exact = ramp(2 * half);
  const b = plainProduct(matrix, exact).map((value, row) => value + (row < half ? 0.01 : -0.02));
  const { x, reason, iterations } = await solve(matrix, b, { x0: repeat(2 * half, 7.5) });
  expect([reason, iterations < 200]).toEqual(["least-squares", true]);
  checkClose(
    x,
    exact.map((value) => value + 5),
    1e-6,
  );
});

test('"ic0" takes a matrix that is symmetric only to rounding', async () => {
  const matrix = dense([
    [1, 0.6, 0.6],
    [0.6, 1, 1e-17],
    [0.6, 0, 1],
  ]);
  const { x, converged, iterations } = await solve(matrix, [1, 2, 3], {
    method: "cg",
    preconditioner: "ic0",
  });
  expect([converged, iterations <= 3]).toEqual([true, true]);
  checkClose(x, [-50 / 7, 44 / 7, 51 / 7], 1e-7);
});

describe('"amg"', () => {
  const options = { method: "cg", preconditioner: "amg" };
  const b = ramp(160 * 160);

  test("renews aggregates that new values have made stale", async () => {
    const [across, along] = [0, 1].map((weak) =>
      grid([160, 160], (cell, neighbour, axis) => (axis === weak ? 1e-3 : 1)),
    );
    const solver = await createSolver(across, options);
    await solver.updateValues(along);
    const { x, iterations } = await solver.solve(b);
    expect(residualOf(along, x, b)).toBeLessThanOrEqual(1.001e-8);
    expect(iterations).toBeLessThanOrEqual(20);
    solver.dispose();
  });

  test.each([
    ["signs", (next) => (next() < 0.5 ? -1 : 1)],
    ["magnitudes", (next) => 10 ** (4 * next() - 2)],
  ])("is as quick on a matrix that is scaled by random %s", async (_, factor) => {
    const next = random(4);
    const factors = b.map(() => factor(next));
    const matrix = scaled(grid([160, 160]), factors, factors);
    const exact = b.map((value, row) => value / factors[row]);
    const { x, converged, iterations } = await solve(matrix, plainProduct(matrix, exact), options);
    expect([converged, norm(x.map((value, row) => value - exact[row])) / norm(exact) < 1e-5]).toEqual([
      true,
      true,
    ]);
    expect(iterations).toBeLessThanOrEqual(18);
  });
});

test("an attempt that runs out of memory leads on to one that fits", async () => {
  const script = `
    import { solve } from "segsum";
    import { grid, residualOf } from "./test/support/systems.js";
    const matrix = grid([460, 460]);
    const b = new Float64Array(matrix.rows).fill(1);
    const { x, converged, notes } = await solve(matrix, b);
    console.log(JSON.stringify({ converged, notes, residual: residualOf(matrix, x, b) }));`;
  const { stdout, stderr } = await runNode([
    "--wasm-max-mem-pages=660",
    "--input-type=module",
    "--eval",
    script,
  ]);
  expect(stderr).toBe("");
  const { converged, notes, residual } = JSON.parse(stdout);
  expect([converged, residual < 1.001e-8]).toEqual([true, true]);
  expect(notes.join()).toMatch(/no memory for cg with amg/);
});

test("GMRES with a long restart takes little memory, and hears a signal", async () => {
  const script = `
    import { solve } from "segsum";
    import { tridiagonal } from "./test/support/systems.js";
    const controller = new AbortController();
    const before = process.memoryUsage().heapUsed;
    let most = 0;
    const { reason, iterations } = await solve(tridiagonal(479, -1, 2, -0.999), new Float64Array(479).fill(1), {
      method: "gmres", restart: 479, preconditioner: "none", signal: controller.signal,
      onProgress: () => ((most = process.memoryUsage().heapUsed - before), controller.abort()),
    });
    console.log(JSON.stringify([reason, iterations < 100, most < 50e6]));`;
  const { stdout } = await runNode(["--input-type=module", "--eval", script]);
  expect(JSON.parse(stdout)).toEqual(["aborted", true, true]);
});

describe.skipIf(!DATA)("real systems", () => {
  test.each([
    ["cantilever", "cg"],
    ["beam", "bicgstab"],
  ])("%s converges with %s, to the rounding level", async (name, method) => {
    const path = `${DATA}/clients/${name}`;
    const [b, exact] = await Promise.all(["b", "x"].map((part) => readVector(`${path}_${part}.mtx.gz`)));
    const { x, converged } = await solve(await readMatrix(`${path}.mtx.gz`), b, { method });
    expect(converged).toBe(true);
    expect(norm(x.map((value, row) => value - exact[row])) / norm(exact)).toBeLessThan(1e-5);
  });

  test("west0479 converges with GMRES that never restarts", async () => {
    const matrix = await readMatrix(`${DATA}/systems/west0479.mtx.gz`);
    const b = plainProduct(matrix, ramp(479));
    const { x, converged } = await solve(matrix, b, { method: "gmres", restart: 479 });
    expect([converged, residualOf(matrix, x, b) <= 1.001e-8]).toEqual([true, true]);
  });
});
