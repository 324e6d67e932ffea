// The public ways to make a matrix.

import { checkArrayLike, lengthMismatch } from "../arguments.js";
import { assemble, transposeUnchecked, type Triplets } from "./assemble.js";
import { asIndices, checkCompressed, checkHeader, checkSameLength, checkSize, csr, type Csr } from "./csr.js";
import { asFloats, newFloats, precisionOf, type Numbers } from "./floats.js";

export interface TripletInput {
  rows: number;
  cols: number;
  rowIdx: Numbers;
  colIdx: Numbers;
  values: Numbers;
}

export interface CscInput {
  rows: number;
  cols: number;
  colPtr: Numbers;
  rowIdx: Numbers;
  values: Numbers;
}

/** The arrays that `fromCsc` was given, by which a later slip is recognised. */
export const valuesByColumns = new WeakSet<object>();

export function checkTriplets(triplets: TripletInput): Triplets {
  checkHeader(triplets);
  const { rows, cols, rowIdx, colIdx, values } = triplets;
  checkSameLength("rowIdx", rowIdx, values);
  checkSameLength("colIdx", colIdx, values);
  return {
    rows,
    cols,
    rowIdx: asIndices("rowIdx", rowIdx, rows, `the matrix has ${rows} rows`),
    colIdx: asIndices("colIdx", colIdx, cols, `the matrix has ${cols} columns`),
    values: asFloats(values, "values"),
  };
}

/** The result is the transpose, as CSR. */
export function checkCsc(matrix: CscInput): Csr {
  checkHeader(matrix);
  const { rows, cols, colPtr, rowIdx, values } = matrix;
  const words = { pointers: "colPtr", indices: "rowIdx", major: "columns", minor: "rows" };
  return checkCompressed({ rows: cols, cols: rows, rowPtr: colPtr, colIdx: rowIdx, values }, words);
}

/**
 * Entries in any order. Duplicates add up, columns come out sorted, and zeros stay. So the result's `values` are in another
 * order than yours: give `updateValues` the whole triplets, and not their `values` alone.
 */
export function fromTriplets(triplets: TripletInput): Csr {
  return assemble(checkTriplets(triplets));
}

/**
 * Compressed sparse columns, the layout of mathjs and Eigen. The result is stored by rows, so give `updateValues` the whole
 * object: it would read `matrix.values` alone by rows, and solve with the transpose or with a scrambled matrix.
 */
export function fromCsc(matrix: CscInput): Csr {
  const result = transposeUnchecked(checkCsc(matrix));
  valuesByColumns.add(matrix.values);
  return result;
}

/** An array of rows. Zeros are left out. The result is f32 only if every row is a Float32Array. */
export function fromDense(dense: ArrayLike<ArrayLike<number>>): Csr {
  const lines = Array.from(checkArrayLike("rows", dense), (line, row) => asFloats(line, `rows[${row}]`));
  const rows = lines.length;
  const cols = lines[0]?.length ?? 0;
  let entries = 0;
  lines.forEach((line, row) => {
    if (line.length !== cols) throw lengthMismatch(`rows[${row}]`, line.length, `rows[0] has length ${cols}`);
    for (const value of line) if (value !== 0) entries++;
  });
  checkSize(rows, cols, entries);

  const single = rows > 0 && lines.every((line) => precisionOf(line) === "f32");
  const rowPtr = new Uint32Array(rows + 1);
  const colIdx = new Uint32Array(entries);
  const values = newFloats(single ? "f32" : "f64", entries);
  let entry = 0;
  lines.forEach((line, row) => {
    for (let column = 0; column < cols; column++) {
      if (line[column] === 0) continue;
      colIdx[entry] = column;
      values[entry++] = line[column];
    }
    rowPtr[row + 1] = entry;
  });
  return { rows, cols, rowPtr, colIdx, values };
}

export function transpose(matrix: Csr): Csr {
  return transposeUnchecked(csr(matrix));
}
