// Systems whose rows differ hugely in size, or that have no solution. Each is held to its known x.

import { eigs, solve } from "../../src/index.ts";
import { check, checkClose, checkEqual } from "../support/check.js";
import { plainProduct, ramp, repeat } from "../support/matrices.js";
import { dense, grid, residualOf, tridiagonal, withPenalty } from "../support/systems.js";

const METHODS = ["auto", "cg", "minres", "bicgstab", "gmres", "lsqr"];

async function solved(context, matrix, b, options) {
  const operator = await context.load(matrix);
  const result = await solve(operator, b, options).finally(() => operator.dispose());
  return { ...result, what: `${JSON.stringify(options)} (${result.tried})` };
}

async function checkSolves(context, matrix, b, expected, tolerance, options) {
  const { x, converged, what } = await solved(context, matrix, b, options);
  check(converged, `${what} did not converge`);
  checkClose(x, expected, tolerance, what);
}

const heldBar = (n, penalty) => tridiagonal(n, -1, (i) => (i % (n - 1) ? 2 : penalty), -1);

export const scaleCases = {
  async "a bar with its ends held by a penalty"(context) {
    for (const method of METHODS)
      await checkSolves(context, heldBar(5, 1e12), [1e12, 1, 1, 1, 2e12], [1, 2.75, 3.5, 3.25, 2], 1e-6, {
        method,
      });
  },

  async "a grid with an edge held by a penalty"(context) {
    const matrix = withPenalty(grid([9, 8]), (row) => row < 9, 1e14);
    for (const method of ["cg", "minres", "bicgstab", "gmres"])
      await checkSolves(context, matrix, plainProduct(matrix, ramp(72)), ramp(72), 1e-5, { method });
  },

  async "tiny rows beside ordinary ones"(context) {
    const k = 1e-12;
    const matrix = dense([
      [1, 0, 0, 0],
      [0, 2 * k, -k, 0],
      [0, -k, 2 * k, 0],
      [0, 0, 0, 1],
    ]);
    for (const method of METHODS)
      await checkSolves(context, matrix, [3, 3 * k, 0, 0], [3, 2, 1, 0], 1e-6, { method });
  },

  async "a line fit over timestamps"(context) {
    const matrix = dense([0, 1, 2, 3].map((k) => [1, 1.7e9 + 86400 * k]));
    const line = [1 - 1.7e9 / 86400, 1 / 86400];
    for (const method of ["auto", "lsqr"])
      await checkSolves(
        context,
        matrix,
        [1, 2, 3, 4],
        line,
        line.map((value) => 1e-6 * Math.abs(value)),
        { method },
      );
  },

  async "a wide or rank-deficient system gets its shortest solution"(context) {
    for (const method of ["auto", "lsqr"]) {
      await checkSolves(context, dense([[1, 100]]), [10001], [1, 100], 1e-5, { method });
      await checkSolves(
        context,
        dense([
          [1, 100],
          [2, 200],
          [0, 0],
        ]),
        [10001, 20002, 5],
        [1, 100],
        1e-5,
        { method },
      );
    }
  },

  async "the lowest eigenvalue of a bar held by a penalty"(context) {
    const engine = await context.engine();
    const { values, converged } = await eigs(heldBar(12, 1e30), { engine, which: "smallest", count: 1 });
    check(converged, "it did not converge");
    checkClose(values, [2 - 2 * Math.cos(Math.PI / 11)], 1e-9);
  },

  async "a floating grid with a net load has no solution, and that shows at once"(context) {
    const matrix = grid([5, 5], (cell, neighbour) => Number(cell !== neighbour));
    const b = Object.assign(repeat(25, 0), { 0: 1, 24: -0.9 });
    for (const preconditioner of ["auto", "jacobi", "ic0"]) {
      const { x, reason, converged, iterations, what } = await solved(context, matrix, b, { preconditioner });
      checkEqual([reason, converged], ["least-squares", false], what);
      if (preconditioner === "auto" && !context.onGpu)
        check(iterations < 30, `${what} took ${iterations} iterations`);
      checkClose([residualOf(matrix, x, b)], [0.02 / Math.hypot(1, 0.9)], 1e-7, what);
    }
    for (const method of ["cg", "minres", "bicgstab", "gmres"]) {
      const { x, converged, what } = await solved(context, matrix, b, { method });
      check(!converged && residualOf(matrix, x, b) <= 1, `${what} is worse than its start`);
    }
  },
};
