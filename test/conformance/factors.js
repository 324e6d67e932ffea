// What `factorize` and `factorizeSync` tell of a matrix, against dense elimination.

import fc from "fast-check";
import { factorize, factorizeSync } from "../../src/index.ts";
import { check, checkClose, checkEqual } from "../support/check.js";
import { invertDense, oneNorm, transposeDense } from "../support/dense.js";
import { factorable, scaled } from "../support/factorable.js";
import { plainProduct, ramp, random, repeat, toDense } from "../support/matrices.js";
import { dense } from "../support/systems.js";
import { FINE, recipes, RUNS } from "./direct.js";

/** The decades over which the scales of rows and columns spread, and one scale for all. */
const SCALES = [
  [0, 1],
  [0, 1e200],
  [0, 1e-200],
  [30, 1],
];

/** `matrix` is diag(left)·rows·diag(right). */
async function checkAgainstDense(factors, rows, left, right) {
  const size = rows.length;
  const { inverse, sign, log } = invertDense(rows);
  for (const transpose of [false, true]) {
    const [system, before, after] = transpose ? [transposeDense(rows), right, left] : [rows, left, right];
    const b = plainProduct(dense(system), ramp(size)).map((value, row) => value * before[row]);
    for (const [refine, error] of [
      [true, 1e-10],
      [false, 1e-7],
    ]) {
      const x = await factors.solve(b, { transpose, refine });
      checkClose(
        x.map((value, row) => value * after[row]),
        ramp(size),
        error,
        `x (${transpose}, ${refine})`,
      );
    }
  }

  const determinant = await factors.logDeterminant();
  const ofScales = [...left, ...right].reduce((sum, scale) => sum + Math.log(scale), 0);
  checkEqual(determinant.sign, sign, "the sign");
  checkClose([determinant.log], [log + ofScales], 1e-9 + 1e-13 * Math.abs(ofScales), "the logarithm");

  // The dense inverse is uncertain by its rounding, and the scales can make an element that is only that the largest.
  const [least, most] = [-1e-14, 1e-14].map(
    (rounding) =>
      oneNorm(rows.map((row, i) => row.map((value, j) => value * left[i] * right[j]))) *
      oneNorm(
        inverse.map((row, i) =>
          row.map((value, j) => Math.max(Math.abs(value) + rounding, 0) / right[i] / left[j]),
        ),
      ),
  );
  const estimate = await factors.conditionEstimate();
  check(
    estimate > least / 3 && estimate < (1 + 1e-9) * most,
    `the condition is from ${least} to ${most}, not ${estimate}`,
  );
}

const agrees = (kind) => async (context) => {
  const engines = await Promise.all([context.engine(), context.engine({}, FINE)]);
  const ways = [factorizeSync, ...engines.map((engine) => (matrix) => factorize(matrix, { engine }))];
  const property = fc.asyncProperty(
    recipes(kind),
    fc.nat(2),
    fc.constantFrom(...SCALES),
    async (recipe, way, [spread, unit]) => {
      const { matrix } = factorable({ ...recipe, size: 1 + (recipe.size % 70) });
      const next = random(recipe.seed);
      const [left, other] = [0, 1].map(() =>
        repeat(matrix.rows, 0).map(() => Math.sqrt(unit) * 10 ** (spread * (next() - 0.5))),
      );
      const right = kind === "lu" ? other : left;
      const factors = await ways[way](scaled(matrix, left, right));
      // The second values are near the first, and mostly keep the pivots.
      const near = left.map(() => 1 + next() / 4);
      for (const values of [matrix, scaled(matrix, near, near)]) {
        if (values !== matrix) await factors.updateValues(scaled(values, left, right).values);
        await checkAgainstDense(factors, toDense(values), left, right);
        checkEqual(factors.zeroPivots.length, 0, "the zero pivots");
        if (kind !== "lu")
          checkEqual(
            Object.values(factors.inertia),
            Object.values(factorable({ ...recipe, size: matrix.rows }).inertia),
          );
      }
      factors.dispose();
    },
  );
  await fc.assert(property, { seed: 5, numRuns: RUNS, unbiased: true, includeErrorInReport: true });
};

export const factorCases = {
  "Cholesky's transposed solves, determinants and conditions agree with dense ones": agrees("cholesky"),
  "those of LDLᵀ agree with dense ones, with delayed and 2 × 2 pivots": agrees("ldlt"),
  "those of LU agree with dense ones, by fronts and by sparse rows": agrees("lu"),
};
