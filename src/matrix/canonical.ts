// The form in which the matrix functions take their operands: valid, with sorted columns and no repeats.

import { asSegsumError, SegsumError } from "../errors.js";
import { canonicalize } from "./assemble.js";
import { checkHeader, checkLengths, checkSize, csr, type Csr, type CsrInput } from "./csr.js";
import { asFloats, kindOf, newFloats, precisionOf, type Precision } from "./floats.js";

/** One pass that stands for all checks, where the indices are in that form already. */
function hasCanonicalIndices({ rows, cols, rowPtr, colIdx }: Csr): boolean {
  if (kindOf(rowPtr) !== "Uint32Array" || kindOf(colIdx) !== "Uint32Array") return false;
  if (rowPtr[0] !== 0 || rowPtr[rows] !== colIdx.length) return false;
  for (let row = 0, entry = 0; row < rows; row++) {
    const end = rowPtr[row + 1];
    if (end < entry || end > colIdx.length) return false;
    let last = -1;
    for (; entry < end; entry++) {
      const column = colIdx[entry] | 0;
      if (column <= last) return false;
      last = column;
    }
    if (last >= cols) return false;
  }
  return true;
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
