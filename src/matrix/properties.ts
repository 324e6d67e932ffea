// What the choice of a method depends on. All of it allows unsorted and repeated columns.

import { seededRandom } from "../statistics.js";
import type { Csr } from "./csr.js";

export function diagonalOf({ rows, cols, rowPtr, colIdx, values }: Csr): Float64Array {
  const diagonal = new Float64Array(Math.min(rows, cols));
  for (let row = 0; row < diagonal.length; row++) {
    for (let entry = rowPtr[row], end = rowPtr[row + 1]; entry < end; entry++) {
      if (colIdx[entry] === row) diagonal[row] += values[entry];
    }
  }
  return diagonal;
}

/** 1 or -1 if all elements have that sign, and otherwise 0. */
export function commonSign(values: Float64Array): number {
  const sign = Math.sign(values[0] ?? 1);
  for (let index = 1; index < values.length; index++) if (!(sign * values[index] > 0)) return 0;
  return sign;
}

/**
 * Whether the matrix is symmetric up to `tolerance`, relative to each row. It compares A·u with Aᵀ·u for one random u,
 * which takes one pass and no transpose.
 */
export function isNearlySymmetric(
  { rows, cols, rowPtr, colIdx, values }: Csr,
  tolerance: number,
  table: Float64Array = new Float64Array(3 * rows),
): boolean {
  if (rows !== cols) return false;
  const random = seededRandom(rows);
  // For each row: u, the difference so far, and the size of the row.
  table.fill(0);
  for (let row = 0; row < rows; row++) table[3 * row] = 0.5 + random();
  for (let row = 0; row < rows; row++) {
    const own = table[3 * row];
    let sum = 0;
    let size = 0;
    for (let entry = rowPtr[row], end = rowPtr[row + 1]; entry < end; entry++) {
      const column = colIdx[entry];
      // A huge diagonal, as a penalty makes it, must not hide the rest of its row.
      const value = column === row ? 0 : values[entry];
      sum += value * table[3 * column];
      size += Math.abs(value);
      table[3 * column + 1] -= value * own;
    }
    table[3 * row + 1] += sum;
    table[3 * row + 2] = size;
  }
  for (let row = 0; row < rows; row++)
    if (!(Math.abs(table[3 * row + 1]) <= tolerance * table[3 * row + 2])) return false;
  return true;
}
