// The form in which the matrix functions take their operands: valid, with sorted columns and no repeats.

import { asSegsumError, SegsumError } from "../errors.js";
import { canonicalize } from "./assemble.js";
import { checkHeader, checkLengths, checkSize, csr, type Csr, type CsrInput } from "./csr.js";
import { asFloats, kindOf, newFloats, precisionOf, type Precision } from "./floats.js";

/** How often an index is not above the one before, or -1 if one is 2³¹ or more. It has no branch to mispredict. */
function countDescents(indices: Uint32Array): number {
  const { length } = indices;
  let descents = 0;
  let bits = 0;
  let last = -1;
  let entry = 0;
  // Four at a time share the checks that JavaScript makes of the array.
  for (; entry + 4 <= length; entry += 4) {
    const first = indices[entry] | 0;
    const second = indices[entry + 1] | 0;
    const third = indices[entry + 2] | 0;
    const fourth = indices[entry + 3] | 0;
    descents +=
      ((first + ~last) >>> 31) +
      ((second + ~first) >>> 31) +
      ((third + ~second) >>> 31) +
      ((fourth + ~third) >>> 31);
    bits |= first | second | third | fourth;
    last = fourth;
  }
  for (; entry < length; last = indices[entry++] | 0) {
    descents += (indices[entry] + ~last) >>> 31;
    bits |= indices[entry];
  }
  return bits < 0 ? -1 : descents;
}

/** A quick test that stands for all checks, where the indices are in that form already: they fall only between rows. */
function hasCanonicalIndices({ rows, cols, rowPtr, colIdx }: Csr): boolean {
  if (kindOf(rowPtr) !== "Uint32Array" || kindOf(colIdx) !== "Uint32Array") return false;
  if (rowPtr[0] !== 0 || rowPtr[rows] !== colIdx.length) return false;
  let descents = 0;
  for (let row = 0, start = 0, last = -1; row < rows; row++) {
    const end = rowPtr[row + 1];
    if (end < start || end > colIdx.length) return false;
    if (end === start) continue;
    if (colIdx[start] <= last) descents++;
    last = colIdx[end - 1];
    if (last >= cols) return false;
    start = end;
  }
  return descents === countDescents(colIdx);
}

/** Lets an error say which of several matrices it is about. */
export function naming<T>(name: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    const { code, message } = asSegsumError(error, "invalid-matrix", "it cannot be read");
    throw new SegsumError(code, `${name}: ${message}`);
  }
}

/** Checks the headers too. */
export function commonPrecision(matrices: [name: string, matrix: CsrInput][]): Precision {
  for (const [name, matrix] of matrices) naming(name, () => checkHeader(matrix));
  const isSingle = matrices.length > 0 && matrices.every(([, { values }]) => precisionOf(values) === "f32");
  return isSingle ? "f32" : "f64";
}

/** It may share arrays with the matrix that is given. */
export function canonical(matrix: CsrInput, precision?: Precision): Csr {
  checkHeader(matrix);
  checkLengths(matrix);
  const { rows, cols, rowPtr, colIdx } = matrix as Csr;
  const typed = { rows, cols, rowPtr, colIdx, values: asFloats(matrix.values, "values", precision) };
  return hasCanonicalIndices(typed) ? typed : canonicalize(copyOf(csr(typed)));
}

export function copyOf({ rows, cols, rowPtr, colIdx, values }: Csr): Csr {
  return { rows, cols, rowPtr: rowPtr.slice(), colIdx: colIdx.slice(), values: values.slice() };
}

/** Room for a result whose rows have been counted. `entries` may be beyond what `rowPtr` can hold. */
export function withRoomFor(rowPtr: Uint32Array, cols: number, entries: number, precision: Precision): Csr {
  const rows = rowPtr.length - 1;
  checkResultSize(rows, cols, entries);
  return { rows, cols, rowPtr, colIdx: new Uint32Array(entries), values: newFloats(precision, entries) };
}

export function checkResultSize(rows: number, cols: number, entries: number): void {
  naming("the result", () => checkSize(rows, cols, entries));
}

export function shapeOf({ rows, cols }: { rows: number; cols: number }): string {
  return `${rows} × ${cols}`;
}
