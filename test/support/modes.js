// Eigenproblems with known answers, and the check of a result by plain loops.

import { fromTriplets } from "segsum";
import { check, checkClose } from "./check.js";
import { plainProduct } from "./matrices.js";
import { norm } from "./systems.js";

const dot = (first, second) => first.reduce((sum, value, index) => sum + value * second[index], 0);

/** Of the bar with 2 on its diagonal and -1 beside it, from k = 1. */
export const ofBar = (n, k) => 4 * Math.sin((k * Math.PI) / (2 * n + 2)) ** 2;

/** Of `grid(sizes)`, ascending. */
export function gridSpectrum(sizes) {
  const line = (n) => Array.from({ length: n }, (_, k) => ofBar(n, k + 1));
  return sizes
    .reduce((sums, n) => sums.flatMap((value) => line(n).map((other) => value + other)), [0])
    .sort((a, b) => a - b);
}

export const matrixFree = (matrix) => ({
  rows: matrix.rows,
  cols: matrix.cols,
  apply: (x, out) => out.set(plainProduct(matrix, x)),
});

/** Cᵀ·E·C, for the entries [i, j, value] of E and the rows of C as lists of [column, value]. It keeps eigenvalues. */
export function congruent(entries, rowsOfC) {
  const triplets = { rows: rowsOfC.length, cols: rowsOfC.length, rowIdx: [], colIdx: [], values: [] };
  for (const [i, j, value] of entries)
    for (const [row, left] of rowsOfC[i])
      for (const [column, right] of rowsOfC[j]) {
        triplets.rowIdx.push(row);
        triplets.colIdx.push(column);
        triplets.values.push(value * (left * right));
      }
  return fromTriplets(triplets);
}

/** `near0` is the error that an eigenvalue may have however small it is. */
export function checkModes(
  { values, vectors, residuals, converged, notes },
  K,
  M,
  expected,
  near0 = 1e-11,
  rtol = 1e-8,
) {
  check(converged, `it did not converge: ${notes}`);
  checkClose(
    values,
    expected,
    expected.map((value) => rtol * Math.abs(value) + near0),
    "the values",
  );
  const heavy = vectors.map((vector) => (M ? plainProduct(M, vector) : vector));
  const ones = new Float64Array(K.rows).fill(1);
  const [rowsOfK, rowsOfM] = [K, M].map((matrix) => (matrix ? plainProduct(matrix, ones, Math.abs) : ones));
  vectors.forEach((vector, k) => {
    const [value, magnitude] = [values[k], Math.abs(values[k])];
    const residual = plainProduct(K, vector).map((sum, row) => sum - value * heavy[k][row]);
    const masses = M ? plainProduct(M, vector, Math.abs) : vector.map(Math.abs);
    const levels = plainProduct(K, vector, Math.abs).map(
      (size, row) => 2e-13 * (size + magnitude * masses[row]) + near0 * masses[row],
    );
    const scaled = (list) =>
      norm(list.map((element, row) => element / (rowsOfK[row] + (magnitude + near0) * rowsOfM[row])));
    check(
      norm(residual) <= 1.1e-8 * magnitude * norm(heavy[k]) || scaled(residual) <= 10 * scaled(levels),
      `residual ${k} is ${norm(residual)}`,
    );
    checkClose(
      [residuals[k]],
      [norm(residual)],
      0.01 * norm(residual) + norm(levels),
      `reported residual ${k}`,
    );
    checkClose(
      heavy.slice(0, k + 1).map((other) => dot(other, vector)),
      heavy.slice(0, k + 1).map((_, j) => Number(j === k)),
      1e-9,
      `the products with vector ${k}`,
    );
  });
}
