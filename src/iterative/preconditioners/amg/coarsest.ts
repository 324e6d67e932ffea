import type { Csr } from "../../../matrix/csr.js";

/** A pivot below this share of its scale is what rounding has left of a zero. */
const NEGLIGIBLE = 1e-13;

/**
 * A generalised inverse as a full CSR matrix, so that the direct solve is a product like any other. Gauss-Jordan
 * takes the largest diagonal pivot each time, and leaves out the unknowns whose pivots are negligible.
 */
export function generalisedInverse({ rows: n, rowPtr, colIdx, values }: Csr, scales: Float64Array): Csr {
  const dense = new Float64Array(n * n);
  for (let row = 0; row < n; row++)
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++)
      dense[row * n + colIdx[entry]] += values[entry];

  const waiting = new Set(scales.keys());
  for (;;) {
    let [k, best] = [-1, NEGLIGIBLE];
    for (const candidate of waiting) {
      const size = Math.abs(dense[candidate * n + candidate]) / scales[candidate];
      if (size > best && size < Infinity) [k, best] = [candidate, size];
    }
    if (!waiting.delete(k)) break;
    const pivotRow = dense.subarray(k * n, k * n + n);
    const inverse = 1 / pivotRow[k];
    pivotRow[k] = 1;
    for (let column = 0; column < n; column++) pivotRow[column] *= inverse;
    for (let row = 0; row < n; row++) {
      const factor = dense[row * n + k];
      if (row === k || factor === 0) continue;
      dense[row * n + k] = 0;
      for (let column = 0; column < n; column++) dense[row * n + column] -= factor * pivotRow[column];
    }
  }
  for (const left of waiting)
    for (let other = 0; other < n; other++) dense[left * n + other] = dense[other * n + left] = 0;
  return {
    rows: n,
    cols: n,
    rowPtr: new Uint32Array(n + 1).map((_, row) => row * n),
    colIdx: new Uint32Array(n * n).map((_, entry) => entry % n),
    values: dense,
  };
}
