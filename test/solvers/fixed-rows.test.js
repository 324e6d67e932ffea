// Rows that only fix an unknown, as finite-element codes write them.

import fc from "fast-check";
import { createEngine, createSolverSync, solve, solveSync } from "segsum";
import { expect, test } from "vitest";
import { checkClose } from "../support/check.js";
import { plainProduct, ramp, random, repeat, toDense } from "../support/matrices.js";
import { mapEntries, skewed, stokes } from "../support/patterns.js";
import { dense, grid, residualOf, solveDense } from "../support/systems.js";

/** How a fixed row's entry is written. Its column stays, and so do its zeros. */
const STYLES = {
  identity: (isDiagonal) => Number(isDiagonal),
  "lone penalty": (isDiagonal) => 1e30 * isDiagonal,
  penalty: (isDiagonal, value) => (isDiagonal ? 1e30 : value),
  "penalty on a one-sided row": (isDiagonal, value) => (isDiagonal ? 1e25 : 2 * value),
};
const fix = (matrix, isFixed, style = "identity", scale = 1) =>
  mapEntries(matrix, (row, column, value) =>
    isFixed(row) ? STYLES[style](row === column, scale * value) : scale * value,
  );
const edge = (row) => row < 20;
const MESH = grid([20, 20]);

test.each(Object.keys(STYLES).flatMap((style) => [1, -1e9].map((scale) => [style, scale])))(
  "%s beside a stiffness of %d leaves a definite system",
  (style, scale) => {
    const matrix = fix(MESH, edge, style, scale);
    const b = plainProduct(matrix, ramp(400));
    const { x, factorization, residual } = solveSync(matrix, b);
    checkClose(x, ramp(400), 1e-12);
    expect([factorization.kind, residual < 1e-14]).toEqual(["cholesky", true]);
    expect(factorization.inertia).toEqual({
      positive: scale > 0 ? 400 : 20,
      negative: scale > 0 ? 0 : 380,
      zero: 0,
    });
    for (const preconditioner of ["none", "jacobi", "ic0", "amg"]) {
      const result = solveSync(matrix, b, { preconditioner });
      expect(result.tried).toEqual([expect.stringMatching(/^cg.*: converged/)]);
      checkClose(result.x, ramp(400), 1e-5);
    }
  },
);

test("x and its residual are those of the caller's system, whatever the method, the start and the boundary values", () => {
  const recipes = fc.record({
    seed: fc.nat(),
    k: fc.integer({ min: 2, max: 7 }),
    style: fc.constantFrom(...Object.keys(STYLES)),
    scale: fc.constantFrom(1, -1, 1e6, 1e-6),
    boundary: fc.constantFrom(0, 1),
    load: fc.constantFrom(0, 1),
    hasStart: fc.boolean(),
    method: fc.constantFrom("auto", "direct", "cg", "minres", "bicgstab", "gmres"),
    innerPrecision: fc.constantFrom("f64", "f64", "f32"),
  });
  const property = fc.property(recipes, ({ seed, k, style, scale, boundary, load, hasStart, ...options }) => {
    const next = random(seed);
    const isFixed = repeat(k * k, 0).map((_, row) => row === 0 || (row > 1 && next() < 0.3));
    const matrix = fix(grid([k, k]), (row) => isFixed[row], style, scale);
    const rows = toDense(matrix);
    const b = isFixed.map(
      (isHeld, row) => (isHeld ? boundary * rows[row][row] : load * scale) * (1 + next()),
    );
    const { x, converged, residual } = solveSync(matrix, b, {
      ...options,
      x0: hasStart ? ramp(k * k) : undefined,
    });
    const weights = rows.map((line, row) => 1 / line[row]);
    const exact = solveDense(
      rows.map((line, row) => line.map((value) => value * weights[row])),
      b.map((value, row) => value * weights[row]),
    );
    expect(converged).toBe(true);
    checkClose(x, exact, 1e-5);
    if (residual > 1e-9) expect(residual / residualOf(matrix, x, b)).toBeCloseTo(1, 0);
  });
  fc.assert(property, { seed: 24, numRuns: 1000 });
});

test("there is nothing to warn of, and a limit of 0 leaves the start alone", () => {
  const matrix = fix(MESH, edge);
  expect(solveSync(matrix, ramp(400)).notes).toEqual([]);
  expect(solveSync(matrix, ramp(400), { method: "cg", maxIterations: 0 }).x).toEqual(new Float64Array(400));
});

test("a saddle point with fixed rows is factored as a symmetric one", () => {
  const matrix = fix(stokes(8), (row) => row < 3);
  const { x, factorization } = solveSync(matrix, plainProduct(matrix, ramp(matrix.rows)));
  expect(factorization.kind).toBe("ldlt");
  checkClose(x, ramp(matrix.rows), 1e-9);
});

test("a tiny column is not taken for a penalty", () => {
  const { x, tried } = solveSync(
    dense([
      [1, 1e-20],
      [1, 3e-20],
    ]),
    [2, 4],
  );
  expect(tried).toEqual(["direct: converged"]);
  checkClose([x[0], x[1] / 1e20], [1, 1], 1e-14);
});

test("a floating part beside fixed rows gets the solution nearest to x0, or none", () => {
  const parts = grid([10, 20], (cell, neighbour) =>
    Number(cell !== neighbour && cell < 100 === neighbour < 100),
  );
  const matrix = fix(parts, (row) => row < 10);
  const { x, converged } = solveSync(matrix, plainProduct(matrix, ramp(200)), { x0: repeat(200, 3.5) });
  expect(converged).toBe(true);
  checkClose(
    x,
    ramp(200).map((value, row) => value + (row >= 100)),
    1e-10,
  );
  expect(solveSync(matrix, repeat(200, 1))).toMatchObject({ converged: false, reason: "singular" });
});

test.each([{}, { method: "direct" }, { preconditioner: "amg" }, { preconditioner: "ilu0" }])(
  "new values may fix other rows, or none, or spoil the symmetry (%j)",
  (options) => {
    const solver = createSolverSync(fix(MESH, edge), options);
    const others = (row) => row % 20 === 7;
    for (const matrix of [
      fix(MESH, edge, "identity", 2),
      fix(MESH, others),
      MESH,
      fix(skewed(MESH), edge),
      fix(MESH, edge),
    ]) {
      solver.updateValues(matrix);
      checkClose(solver.solve(plainProduct(matrix, ramp(400))).x, ramp(400), 1e-5);
    }
    solver.dispose();
  },
);

test("a large one gets CG with multigrid, and leaves no memory behind", async () => {
  const engine = await createEngine({ backend: "cpu", threads: 2 });
  const idle = engine.memory.wasmUsedBytes;
  const matrix = fix(grid([44, 44, 44]), (row) => row < 44 * 44);
  const { x, tried, iterations } = await solve(matrix, plainProduct(matrix, ramp(matrix.rows)), { engine });
  expect([tried, iterations < 15]).toEqual([["cg with amg: converged"], true]);
  checkClose(x, ramp(matrix.rows), 1e-5);
  expect(engine.memory.wasmUsedBytes).toBe(idle);
  await engine.dispose();
});

test("a preconditioner of the caller's sees the caller's matrix", () => {
  const matrix = fix(grid([5, 5]), (row) => row < 5);
  const preconditioner = (r, out) => out.set(solveDense(toDense(matrix), [...r]));
  expect(solveSync(matrix, ramp(25), { preconditioner })).toMatchObject({
    method: "bicgstab",
    iterations: 1,
    notes: [],
  });
});
