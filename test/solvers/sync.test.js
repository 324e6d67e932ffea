import { createEngine, createSolverSync, loadSync, solve, solveSync } from "segsum";
import { expect, test } from "vitest";
import { checkEqual } from "../support/check.js";
import { plainProduct, ramp, repeat } from "../support/matrices.js";
import { grid, residualOf } from "../support/systems.js";

const matrix = grid([160, 160]);
const b = ramp(matrix.rows);

test("the synchronous calls give the same bits as the others", async () => {
  expect(solveSync(matrix, b)).toEqual(await solve(matrix, b));
  const operator = loadSync(matrix, { layout: "packed" });
  checkEqual(operator.multiply(b), plainProduct(matrix, b));
  checkEqual(
    operator.multiply([b, repeat(b.length, 1)], { alpha: 2 })[1],
    plainProduct(matrix, repeat(b.length, 2)),
  );

  const solver = createSolverSync(operator, { preconditioner: "ic0" });
  const doubled = { ...matrix, values: matrix.values.map((value) => 2 * value) };
  solver.updateValues(doubled.values);
  expect(residualOf(doubled, solver.solve(b).x, b)).toBeLessThan(1e-8);
  solver.dispose();
  operator.dispose();
  expect(() => solver.solve(b)).toThrow(/disposed/);
  expect(() => operator.multiply(b)).toThrow(/disposed/);
});

test("what would have to wait is refused", async () => {
  expect(() => solveSync(matrix, b, { preconditioner: async () => {} })).toThrow(/cannot wait for a promise/);
  const operator = await (await createEngine({ backend: "cpu", workers: false })).load(matrix);
  expect(() => solveSync(operator, b)).toThrow(/loadSync/);
  expect(solveSync({ rows: 1, cols: 1, apply: (x, out) => (out[0] = 4 * x[0]) }, [2]).x).toEqual(
    Float64Array.of(0.5),
  );
});
