// Least squares for a symmetric singular matrix, from its factors. LSQR would take thousands of iterations for the same.

import { lengthOf } from "../matrix/floats.js";
import type { Task } from "../pending.js";
import type { StoredMatrix } from "./matrix/stored.js";

/** Each null vector costs a substitution and its own memory. */
export const MOST_NULL_VECTORS = 24;

/** Solves a system that has solutions, with the undetermined unknowns at 0. */
export type Substitute = (b: Float64Array) => Task<Float64Array>;

/** Takes the parts along orthonormal vectors out of `vector`. Twice is enough. */
function project(vector: Float64Array, basis: Float64Array[]): Float64Array {
  for (const other of [...basis, ...basis]) {
    let share = 0;
    for (let row = 0; row < vector.length; row++) share += vector[row] * other[row];
    for (let row = 0; row < vector.length; row++) vector[row] -= share * other[row];
  }
  return vector;
}

/** An orthonormal basis. Each undetermined unknown, moved by 1, takes the others along. */
export function* findNullSpace(
  matrix: StoredMatrix,
  zeroPivots: number[],
  substitute: Substitute,
): Task<Float64Array[]> {
  const basis: Float64Array[] = [];
  for (const unknown of zeroPivots) {
    const column = new Float64Array(matrix.rows);
    matrix.withCsr(({ rowPtr, colIdx, values }) => {
      for (let entry = rowPtr[unknown]; entry < rowPtr[unknown + 1]; entry++)
        column[colIdx[entry]] -= values[entry];
    });
    const motion = yield* substitute(column);
    motion[unknown] = 1;
    const length = lengthOf(project(motion, basis));
    basis.push(motion.map((value) => value / length));
  }
  return basis;
}

/** Of all x with the least residual, the one nearest to x0. */
export function* solveInRange(
  nullSpace: Float64Array[],
  b: Float64Array,
  x0: Float64Array | undefined,
  substitute: Substitute,
): Task<Float64Array> {
  const x = yield* substitute(project(b.slice(), nullSpace));
  if (!x0) return project(x, nullSpace);
  return project(
    x.map((value, row) => value - x0[row]),
    nullSpace,
  ).map((value, row) => value + x0[row]);
}
