// Plain aggregation takes the constant for the vector that A nearly annihilates. In R·A·S, with R and S diagonal, it is S⁻¹
// times the constant, and for the transpose R⁻¹ times the constant. This looks for such a vector, by which the matrix can be scaled back.

import type { Csr } from "../../../matrix/csr.js";

/** A row whose product with the vector is above this share of its diagonal term does not annihilate it. */
const UNBALANCED = 1e-3;
/** So many such rows are to be expected at boundaries. */
const BOUNDARY_SHARE = 0.25;
/** A vector must have at most this share of the constant's imbalance to replace it. */
const CLEARLY_SMOOTHER = 0.5;
const SWEEPS = 6;
/** The first test looks at every so many rows. */
const STRIDE = 37;

/** The share of unbalanced rows, and the mean imbalance. Without a vector, it is the constant. */
function assess(
  { rows, rowPtr, colIdx, values }: Csr,
  v: Float64Array | undefined,
  stride = 1,
): { unbalanced: number; imbalance: number } {
  let [unbalanced, imbalance, count] = [0, 0, 0];
  for (let row = 0; row < rows; row += stride) {
    let [sum, own] = [0, 0];
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      const term = v ? v[row] * values[entry] * v[colIdx[entry]] : values[entry];
      sum += term;
      if (colIdx[entry] === row) own += term;
    }
    if (Math.abs(sum) > UNBALANCED * Math.abs(own)) unbalanced += stride;
    // Each row counts alike, or the largest ones would decide alone.
    imbalance += own && Math.abs(sum / own);
    count++;
  }
  return { unbalanced: unbalanced / rows, imbalance: imbalance / count };
}

/** Of size 1 / |diagonal|^power, with signs that make the stronger ties of a breadth-first search pull toward each other. */
function guess({ rows, rowPtr, colIdx, values }: Csr, diagonal: Float64Array, power: number): Float64Array {
  const v = new Float64Array(rows);
  const sizeOf = (row: number): number => (Math.abs(diagonal[row]) || 1) ** -power;
  const [queue, isQueued] = [new Uint32Array(rows), new Uint8Array(rows)];
  for (let root = 0, head = 0, tail = 0; root < rows; root++) {
    if (isQueued[root]) continue;
    isQueued[(queue[tail++] = root)] = 1;
    while (head < tail) {
      const row = queue[head++];
      let pull = 0;
      for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
        pull -= values[entry] * v[colIdx[entry]];
        if (!isQueued[colIdx[entry]] && values[entry] !== 0) isQueued[(queue[tail++] = colIdx[entry])] = 1;
      }
      v[row] = (Math.sign(pull) * Math.sign(diagonal[row]) || 1) * sizeOf(row);
    }
  }
  return v;
}

/** Gauss-Seidel on A·v = 0, in which no element changes its sign or shrinks to nothing. */
function relax({ rows, rowPtr, colIdx, values }: Csr, diagonal: Float64Array, v: Float64Array): void {
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (let step = 0; step < rows; step++) {
      const row = sweep % 2 ? rows - 1 - step : step;
      let sum = 0;
      for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) sum += values[entry] * v[colIdx[entry]];
      const factor = 1 - sum / (diagonal[row] * v[row]);
      if (factor < Infinity) v[row] *= Math.max(factor, 0.25);
    }
  }
}

/** Undefined where the constant will do. The diagonal of R·A·S shows S² if R = S, and S itself if only one side is scaled. */
export function findSmoothVector(
  matrix: Csr,
  diagonal: Float64Array,
  isSymmetric: boolean,
): Float64Array | undefined {
  if (assess(matrix, undefined, matrix.rows > STRIDE ** 3 ? STRIDE : 1).unbalanced <= BOUNDARY_SHARE)
    return undefined;
  const [{ v, ...guessed }] = (isSymmetric ? [1 / 2] : [1 / 2, 1])
    .map((power) => guess(matrix, diagonal, power))
    .map((v) => ({ v, ...assess(matrix, v) }))
    .sort((one, other) => one.imbalance - other.imbalance);
  if (!(guessed.imbalance < CLEARLY_SMOOTHER * assess(matrix, undefined).imbalance)) return undefined;
  if (guessed.unbalanced > BOUNDARY_SHARE) relax(matrix, diagonal, v);
  return v;
}
