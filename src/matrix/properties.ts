// What the choice of a method depends on. All of it allows unsorted and repeated columns.

import type { Csr } from "./csr.js";

/** A matrix counts as symmetric if no row differs from its column by more than this share: the rounding of an assembly. */
export const SYMMETRIC = { f32: 1e-6, f64: 1e-11 };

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

/** 1 or -1 if all elements have that sign, and otherwise 0. It passes over those that `isIgnored` marks. */
export function commonSign(values: Float64Array, isIgnored?: Uint8Array): number {
  const sign = Math.sign(values[isIgnored?.indexOf(0) ?? 0] ?? 1);
  for (let index = 0; index < values.length; index++)
    if (!(sign * values[index] > 0) && !isIgnored?.[index]) return 0;
  return sign;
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
