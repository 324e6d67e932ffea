import { checkArrayLike } from "../arguments.js";
import { SegsumError, show } from "../errors.js";
import { asFloats, kindOf, type Floats, type Numbers } from "./floats.js";
import { checkMatrixObject } from "./slips.js";

/** A matrix in compressed sparse rows. A row's columns may be unsorted or repeated; repeated ones add up. */
export interface Csr {
  rows: number;
  cols: number;
  rowPtr: Uint32Array;
  colIdx: Uint32Array;
  values: Floats;
}

export interface CsrInput {
  rows: number;
  cols: number;
  rowPtr: Numbers;
  colIdx: Numbers;
  values: Numbers;
}

/** How an engine keeps a matrix for the CPU. */
export type Layout = "csr" | "packed";

/** A vector of this many f64 takes half of Wasm's 4 GiB. */
export const MAX_DIMENSION = 268_435_456;
/** This many f32 entries about fill Wasm's 4 GiB. */
export const MAX_ENTRIES = 500_000_000;

function invalidMatrix(message: string): SegsumError {
  return new SegsumError("invalid-matrix", message);
}

export function checkSize(rows: number, cols: number, entries: number): void {
  for (const [name, value, limit] of [
    ["rows", rows, MAX_DIMENSION],
    ["cols", cols, MAX_DIMENSION],
    ["the number of entries", entries, MAX_ENTRIES],
  ] as const) {
    if (!Number.isInteger(value) || value < 0) {
      throw invalidMatrix(`${name} is ${show(value)}, but must be a whole number of at least 0`);
    }
    if (value > limit)
      throw new SegsumError("limit-exceeded", `${name} is ${value}, above the limit of ${limit}`);
  }
}

export function checkSquare(user: string, { rows, cols }: Pick<Csr, "rows" | "cols">, advice = ""): void {
  if (rows !== cols)
    throw new SegsumError(
      "dimension-mismatch",
      `${user} needs a square matrix, but this one is ${rows} × ${cols}${advice}`,
    );
}

export function checkSameLength(name: string, indices: Numbers, values: Numbers): void {
  if (checkArrayLike(name, indices).length !== values.length) {
    throw invalidMatrix(`${name} has length ${indices.length}, but values has length ${values.length}`);
  }
}

/** Checks before it converts, since conversion would wrap -1 or 2³² + 1 into range. */
export function asIndices(name: string, source: Numbers, end: number, reason: string): Uint32Array {
  const indices = kindOf(source) === "Uint32Array" ? (source as Uint32Array) : new Uint32Array(source.length);
  for (let position = 0; position < source.length; position++) {
    const element = source[position];
    const index = typeof element === "bigint" ? Number(element) : element;
    if (!Number.isInteger(index) || index < 0 || index >= end) {
      const rule = Number.isInteger(index) && index >= 0 ? reason : "must be a whole number of at least 0";
      throw invalidMatrix(`${name}[${position}] is ${show(element)}, but ${rule}`);
    }
    if (indices !== source) indices[position] = index;
  }
  return indices;
}

/** The words for one direction of compression, so that CSR and CSC share their checks. */
export interface Orientation {
  pointers: string;
  indices: string;
  major: string;
  minor: string;
}

const BY_ROWS: Orientation = { pointers: "rowPtr", indices: "colIdx", major: "rows", minor: "columns" };

/** The checks that take no time: kinds and lengths. */
export function checkLengths({ rows, rowPtr, colIdx, values }: CsrInput, words = BY_ROWS): void {
  checkSameLength(words.indices, colIdx, values);
  if (checkArrayLike(words.pointers, rowPtr).length !== rows + 1) {
    throw invalidMatrix(
      `${words.pointers} has length ${rowPtr.length}, but ${rows} ${words.major} need ${rows + 1}`,
    );
  }
}

export function checkHeader(matrix: { rows: number; cols: number; values: Numbers }): void {
  checkMatrixObject(matrix);
  checkSize(matrix.rows, matrix.cols, checkArrayLike("values", matrix.values).length);
}

export function checkCompressed(matrix: CsrInput, words: Orientation): Csr {
  checkLengths(matrix, words);
  const { rows, cols } = matrix;
  const { pointers } = words;
  const entries = matrix.values.length;
  const rowPtr = asIndices(pointers, matrix.rowPtr, entries + 1, `there are only ${entries} entries`);
  if (rowPtr[0] !== 0) throw invalidMatrix(`${pointers}[0] is ${rowPtr[0]}, but must be 0`);
  for (let row = 1; row <= rows; row++) {
    if (rowPtr[row] < rowPtr[row - 1]) {
      throw invalidMatrix(
        `${pointers}[${row}] is ${rowPtr[row]}, but must not fall below ${pointers}[${row - 1}], which is ${rowPtr[row - 1]}`,
      );
    }
  }
  if (rowPtr[rows] !== entries) {
    throw invalidMatrix(
      `${pointers}[${rows}] is ${rowPtr[rows]}, but must be the number of entries, ${entries}`,
    );
  }
  const colIdx = asIndices(words.indices, matrix.colIdx, cols, `the matrix has ${cols} ${words.minor}`);
  return { rows, cols, rowPtr, colIdx, values: asFloats(matrix.values, "values") };
}

/** Validates CSR arrays. Those that already have the right type are used as they are; others are converted. */
export function csr(matrix: CsrInput): Csr {
  checkHeader(matrix);
  return checkCompressed(matrix, BY_ROWS);
}

/** A copy that later changes by the caller do not reach. Its numbers are not checked yet. */
export function snapshotOf(matrix: CsrInput): CsrInput {
  checkHeader(matrix);
  checkLengths(matrix);
  // A Buffer's own `slice` makes no copy.
  const [rowPtr, colIdx, values] = [matrix.rowPtr, matrix.colIdx, matrix.values].map((numbers): Numbers =>
    kindOf(numbers) ? Uint8Array.prototype.slice.call(numbers) : Array.prototype.slice.call(numbers),
  );
  return { rows: matrix.rows, cols: matrix.cols, rowPtr, colIdx, values };
}
