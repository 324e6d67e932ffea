import type { Csr } from "./csr.js";

/** A·x or Aᵀ·x in f64, for a valid matrix that is multiplied only a few times. */
export function plainProduct(matrix: Csr, x: Float64Array, transposed = false): Float64Array {
  const { rows, cols, rowPtr, colIdx, values } = matrix;
  const y = new Float64Array(transposed ? cols : rows);
  for (let row = 0; row < rows; row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      if (transposed) y[colIdx[entry]] += values[entry] * x[row];
      else y[row] += values[entry] * x[colIdx[entry]];
    }
  }
  return y;
}
