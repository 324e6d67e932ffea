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

/** A repeated entry counts as often as it is stored. No square overflows or underflows. */
export function columnLengths({ cols, colIdx, values }: Csr): Float64Array {
  const [largest, squares] = [new Float64Array(cols), new Float64Array(cols)];
  for (let entry = 0; entry < values.length; entry++)
    largest[colIdx[entry]] = Math.max(largest[colIdx[entry]], Math.abs(values[entry]));
  for (let entry = 0; entry < values.length; entry++)
    if (values[entry] !== 0) squares[colIdx[entry]] += (values[entry] / largest[colIdx[entry]]) ** 2;
  return squares.map((square, column) => Math.sqrt(square) * largest[column]);
}

/** 1 or -1 if all elements have that sign, and otherwise 0. */
export function commonSign(values: Float64Array): number {
  const sign = Math.sign(values[0] ?? 1);
  for (let index = 1; index < values.length; index++) if (!(sign * values[index] > 0)) return 0;
  return sign;
}

/** Rows that are compared with their columns before the full test. Most unsymmetric matrices show in one of them. */
const SAMPLED_ROWS = 12;

function differsInSample({ rows, rowPtr, colIdx, values }: Csr): boolean {
  const look = (row: number, column: number): { value: number; size: number } => {
    let [value, size] = [0, 0];
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      if (colIdx[entry] === column) value += values[entry];
      if (colIdx[entry] !== row) size += Math.abs(values[entry]);
    }
    return { value, size };
  };
  for (let sample = 0; sample < SAMPLED_ROWS && rows > 20 * SAMPLED_ROWS; sample++) {
    const row = Math.floor(((sample + 0.5) * rows) / SAMPLED_ROWS);
    const length = rowPtr[row + 1] - rowPtr[row];
    if (length === 0) continue;
    const column = colIdx[rowPtr[row] + (sample % length)];
    const [here, there] = [look(row, column), look(column, row)];
    if (Math.abs(here.value - there.value) > 1e-3 * Math.max(here.size, there.size)) return true;
  }
  return false;
}

/**
 * Whether the matrix is symmetric up to `tolerance`, relative to each row. It compares A·u with Aᵀ·u for one random u,
 * which takes one pass and no transpose.
 */
export function isNearlySymmetric(
  matrix: Csr,
  tolerance: number,
  table: Float64Array = new Float64Array(3 * matrix.rows),
): boolean {
  const { rows, cols, rowPtr, colIdx, values } = matrix;
  if (rows !== cols || differsInSample(matrix)) return false;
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

/** Says so if just one side of the diagonal has entries, as where half of a symmetric matrix was given for the whole. */
export function noteOnEmptySide({ rows, rowPtr, colIdx, values }: Csr): string | undefined {
  let [hasBelow, hasAbove] = [false, false];
  for (let row = 0; row < rows && !(hasBelow && hasAbove); row++) {
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
      hasBelow ||= colIdx[entry] < row && values[entry] !== 0;
      hasAbove ||= colIdx[entry] > row && values[entry] !== 0;
    }
  }
  if (hasBelow === hasAbove) return undefined;
  return `the matrix has nothing ${hasBelow ? "above" : "below"} its diagonal; a symmetric one must be given with both triangles`;
}
