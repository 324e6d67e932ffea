// Kinds of input that iterative solvers often get wrong. Each residual is recomputed here.

import { createSolver, solve } from "../../src/index.ts";
import { check, checkClose, checkEqual, checkFails } from "../support/check.js";
import { plainProduct, ramp, random, repeat, toDense } from "../support/matrices.js";
import { dense, grid, jacobiCgIterations, residualOf, solveDense, tridiagonal } from "../support/systems.js";
import { TINY } from "./context.js";

const METHODS = ["auto", "cg", "minres", "bicgstab", "gmres", "lsqr"];
const SPD = tridiagonal(12, -1, (i) => 3 + i / 4, -1);
const B = ramp(12);
const X = solveDense(toDense(SPD), B);

/** Solves on the context's backend, and checks what every result must meet. */
async function checked(context, matrix, b, options = {}, engine = context.engine()) {
  const operator = await context.load(matrix, {}, engine);
  const result = await solve(operator, b, options).finally(() => operator.dispose());
  const what = `${JSON.stringify(options)} (${result.reason} after ${result.iterations})`;
  check(result.x instanceof Float64Array && result.x.every(Number.isFinite), `${what}: x is not finite`);
  const residual = residualOf(matrix, result.x, b) || 0;
  // Rounding in A·x is all that the two may differ by.
  const noise = residualOf(
    matrix,
    result.x,
    plainProduct(matrix, result.x, (term) => term + 1e-15 * Math.abs(term)),
  );
  check(
    Math.abs(result.residual - residual) <= 1e-14 + 1e-6 * residual + (noise || 0) * 4,
    `${what}: the residual is ${residual}, not ${result.residual}`,
  );
  if (result.reason === "converged")
    check(residual <= 1.001 * (options.rtol ?? 1e-8) + 1e-15, `${what}: the residual is ${residual}`);
  checkEqual(result.history.length, result.iterations + 1, `${what}: the history's length`);
  return { ...result, what };
}

async function converged(...args) {
  const result = await checked(...args);
  check(result.converged && result.reason === "converged", `${result.what} did not converge`);
  return result;
}

export const solveCases = {
  async "each method solves on the backend's own device"(context) {
    for (const method of METHODS) {
      const { x, backend, innerPrecision, notes } = await converged(context, SPD, B, { method });
      checkClose(x, X, 1e-7);
      checkEqual(
        [backend, innerPrecision, notes.join()],
        [context.backend, context.onGpu ? "f32" : "f64", ""],
        method,
      );
    }
  },

  async "each preconditioner, also over many chunks and pieces"(context) {
    const halving = (r, out) => r.forEach((value, index) => (out[index] = value / 2));
    for (const [method, preconditioner] of [
      ["cg", "ic0"],
      ["minres", "jacobi"],
      ["bicgstab", "ilu0"],
      ["gmres", halving],
      ["lsqr", "jacobi"],
      ["cg", "amg"],
    ]) {
      await converged(
        context,
        grid([5, 4], undefined, 2),
        ramp(20),
        { method, preconditioner, restart: 4 },
        context.engine({}, TINY),
      );
    }
  },

  async "a multigrid cycle over three levels takes a fraction of Jacobi's iterations"(context) {
    const matrix = grid([60, 60]);
    const next = random(3);
    const exact = Array.from({ length: matrix.rows }, () => 1 + next());
    const b = plainProduct(matrix, exact);
    const { x, iterations, multigrid, backend, what } = await converged(context, matrix, b, {
      method: "cg",
      preconditioner: "amg",
    });
    checkEqual([multigrid.levels, backend], [3, context.backend], "the levels and the backend");
    checkClose(x, exact, 1e-6);
    // CG converges with a broken cycle too. The smoother alone takes about a third of Jacobi's iterations.
    const jacobi = jacobiCgIterations(matrix, b, 1e-8);
    check(iterations <= jacobi / 10, `${what}, where Jacobi takes ${jacobi}`);
  },

  async "b = 0, and an x0 that is exact, take no iteration"(context) {
    const exact = ramp(12);
    for (const method of METHODS) {
      const zero = await converged(context, SPD, repeat(12, 0), { method, x0: B });
      checkEqual([...zero.x, zero.iterations, zero.residual], repeat(14, 0));
      const given = await converged(context, SPD, plainProduct(SPD, exact), { method, x0: exact });
      checkEqual([...given.x, given.iterations], [...exact, 0]);
    }
  },

  async "a multiple of the identity, also with rtol = 0"(context) {
    for (const method of METHODS) {
      checkClose(
        (
          await converged(
            context,
            dense([
              [1, 0],
              [0, 1],
            ]),
            [1, 2],
            { method, preconditioner: "none" },
          )
        ).x,
        [1, 2],
        1e-8,
      );
      checkEqual(
        (
          await converged(
            context,
            dense([
              [2, 0],
              [0, 2],
            ]),
            [2, 4],
            { method, rtol: 0 },
          )
        ).x,
        [1, 2],
      );
    }
  },

  async "any x0 leads to the same solution"(context) {
    for (const method of METHODS)
      checkClose(
        (await converged(context, SPD, B, { method, x0: B.map((value) => 1e3 - 400 * value) })).x,
        X,
        1e-7,
      );
  },

  async "BiCGSTAB on a swap breaks down cleanly, and auto solves it"(context) {
    const swap = dense([
      [0, 1],
      [1, 0],
    ]);
    checkEqual([(await checked(context, swap, [1, 0], { method: "bicgstab" })).reason], ["breakdown"]);
    checkClose((await converged(context, swap, [1, 0])).x, [0, 1], 1e-8);
    const turned = await converged(
      context,
      dense([
        [0, 1],
        [-1, 0],
      ]),
      [1, 0],
      { preconditioner: "none" },
    );
    check(
      turned.method === "gmres" && /bicgstab.*breakdown/.test(turned.notes.join()),
      "the change of method is reported",
    );
  },

  async "a singular system without a solution does not converge"(context) {
    const floating = tridiagonal(6, -1, (i) => (i % 5 ? 2 : 1), -1);
    for (const [matrix, b] of [
      [
        dense([
          [1, 1],
          [1, 1],
        ]),
        [1, 0],
      ],
      [
        dense([
          [1, 0],
          [0, 0],
        ]),
        [1, 1],
      ],
      [floating, ramp(6)],
    ]) {
      for (const method of METHODS) {
        const { converged, reason, what } = await checked(context, matrix, b, { method });
        check(method === "lsqr" ? converged && reason === "least-squares" : !converged, what);
      }
    }
  },

  async "maxIterations need not be a multiple of restart"(context) {
    for (const method of METHODS) {
      const result = await checked(context, tridiagonal(40, -1, 2, -1), ramp(40), {
        method,
        preconditioner: "none",
        restart: 5,
        maxIterations: 7,
      });
      checkEqual([result.converged, result.reason, result.iterations], [false, "max-iterations", 7], method);
      if (method === "gmres") check(result.residual < result.history[5], "the last two steps count");
    }
  },

  async "a preconditioner that hides a row does not fool the test"(context) {
    const preconditioner = (r, out) =>
      r.forEach((value, row) => (out[row] = row === 3 ? 1e-8 * value : value));
    for (const method of ["cg", "minres", "bicgstab", "gmres"]) {
      const result = await checked(context, SPD, B, { method, preconditioner });
      checkEqual(result.converged, residualOf(SPD, result.x, B) <= 1e-8, result.what);
    }
  },

  async "a tolerance below rounding ends at the rounding level, not in a claim"(context) {
    const matrix = tridiagonal(12, -1 / 3, 0.7, -1 / 3);
    for (const method of ["cg", "minres", "bicgstab", "gmres"]) {
      const result = await checked(context, matrix, B.map(Math.sqrt), {
        method,
        rtol: 1e-30,
        maxIterations: 2000,
      });
      check(
        !result.converged && /rounding|stagnation/.test(result.reason) && result.residual < 1e-13,
        result.what,
      );
    }
  },

  async "the scale of b does not matter"(context) {
    for (const method of METHODS.slice(1)) {
      const plain = await converged(context, SPD, B, { method });
      for (const factor of [1e-20, 1e-300, 3e299]) {
        const { x, iterations, what } = await converged(
          context,
          SPD,
          B.map((value) => value * factor),
          { method },
        );
        checkClose(
          x.map((value) => value / factor),
          X,
          1e-7,
        );
        check(Math.abs(iterations - plain.iterations) <= 3, what);
      }
    }
  },

  async "NaN and Inf are refused by position"(context) {
    const engine = await context.engine();
    await checkFails(
      () => solve({ ...SPD, values: SPD.values.with(4, NaN) }, B, { engine }),
      "not-finite",
      /values\[4\] is NaN/,
    );
    await checkFails(
      () => checked(context, { ...SPD, values: SPD.values.with(33, -Infinity) }, B),
      "not-finite",
      /values\[33\]/,
    );
    await checkFails(() => checked(context, SPD, B.with(2, Infinity)), "not-finite", /b\[2\] is Infinity/);
    await checkFails(() => checked(context, SPD, B, { x0: B.with(7, NaN) }), "not-finite", /x0\[7\] is NaN/);
  },

  async "a zero on the diagonal and a failed pivot get a stated remedy"(context) {
    const zero = dense([
      [0, 2],
      [1, 3],
    ]);
    check(
      /Jacobi took 1/.test(
        (await converged(context, zero, [1, 2], { method: "gmres", preconditioner: "jacobi" })).notes,
      ),
      "Jacobi's note",
    );
    check(
      /shift/.test(
        (await converged(context, zero, [1, 2], { method: "gmres", preconditioner: "ilu0" })).notes,
      ),
      "ILU's note",
    );
    // Kershaw's matrix is positive definite, and IC(0) meets a negative pivot in it.
    const kershaw = dense([
      [3, -2, 0, 2],
      [-2, 3, -2, 0],
      [0, -2, 3, -2],
      [2, 0, -2, 3],
    ]);
    check(
      /IC\(0\).*shift/.test(
        (await converged(context, kershaw, ramp(4), { method: "cg", preconditioner: "ic0" })).notes,
      ),
      "IC's note",
    );
  },

  async "a position stored four times adds up in a preconditioner too"(context) {
    const matrix = { rows: 2, cols: 2, rowPtr: [0, 4, 5], colIdx: [0, 0, 0, 0, 1], values: [4, 3, 2, 1, 7] };
    for (const preconditioner of ["jacobi", "ic0", "ilu0", "amg"]) {
      const { x, iterations } = await converged(context, matrix, [10, 7], {
        method: "cg",
        preconditioner,
        rtol: 1e-5,
      });
      checkClose(x, [1, 1], 1e-5);
      checkEqual(iterations, 1, preconditioner);
    }
  },

  async "several right-hand sides each stop on their own"(context) {
    const matrix = grid([5, 4], undefined, 1);
    const bs = [
      ramp(20),
      repeat(20, 0),
      repeat(20, 1),
      plainProduct(matrix, ramp(20)),
      ramp(20).map((value) => 1e9 / value),
    ];
    const operator = await context.load(matrix, { layout: "packed" });
    for (const method of context.onGpu ? ["cg"] : METHODS) {
      const results = await solve(operator, bs, {
        method,
        preconditioner: "jacobi",
        restart: 4,
        x0: bs.map(() => ramp(20)),
      });
      checkEqual(
        results.map(({ iterations }) => iterations > 0),
        [true, false, true, false, true],
        method,
      );
      results.forEach(({ x, converged }, k) =>
        check(converged && (residualOf(matrix, x, bs[k]) || 0) <= 1e-8, `${method}, b[${k}]`),
      );
    }
  },

  async "a solver follows new values"(context) {
    const operator = await context.load(SPD);
    const solver = await createSolver(operator, { method: "cg", preconditioner: "jacobi", rtol: 1e-5 });
    for (const [power, update] of [
      [1, (values) => solver.updateValues(values)],
      [2, (values) => operator.updateValues(values)],
    ]) {
      // Jacobi solves a diagonal matrix in one step, if it has been refreshed.
      const matrix = tridiagonal(12, 0, (i) => (i + 1) ** power, 0);
      const [, { x, iterations }] = await Promise.all([update(matrix.values), solver.solve(B)]);
      checkEqual([iterations, residualOf(matrix, x, B) < 1e-5], [1, true]);
    }
    solver.dispose();
    await checkFails(() => solver.solve(B), "disposed", /solver/);
  },
};
