// Sums and products of matrices, as plain data.

import { checkArrayLike, checkNumber, checkObject } from "../arguments.js";
import { SegsumError } from "../errors.js";
import { canonical, commonPrecision, copyOf, naming, shapeOf, withRoomFor } from "./canonical.js";
import { csr, type Csr, type CsrInput } from "./csr.js";
import {
  asFloats,
  asVector,
  kindOf,
  newFloats,
  type Floats,
  type Numbers,
  type Precision,
} from "./floats.js";
import { sparseProduct } from "./product.js";
import { checkFlatVector, checkMatrixObject } from "./slips.js";

export interface AddOptions {
  /** The factors of A and of B. Both default to 1. */
  alpha?: number;
  beta?: number;
}

function checkOperands(a: CsrInput, b: CsrInput, fit: () => boolean, rule: string): Precision {
  const precision = commonPrecision([
    ["A", a],
    ["B", b],
  ]);
  if (fit()) return precision;
  throw new SegsumError("dimension-mismatch", `A is ${shapeOf(a)} and B is ${shapeOf(b)}, but ${rule}`);
}

function operand(name: string, matrix: CsrInput, precision: Precision): Csr {
  return naming(name, () => canonical(matrix, precision));
}

function hasIndices(given: Numbers, known: Uint32Array): boolean {
  if (given === known) return true;
  if (kindOf(given) !== "Uint32Array" || given.length !== known.length) return false;
  const other = given as Uint32Array;
  let index = 0;
  for (; index + 4 <= known.length; index += 4) {
    const differences =
      (known[index] ^ other[index]) |
      (known[index + 1] ^ other[index + 1]) |
      (known[index + 2] ^ other[index + 2]) |
      (known[index + 3] ^ other[index + 3]);
    if (differences !== 0) return false;
  }
  while (index < known.length && known[index] === other[index]) index++;
  return index === known.length;
}

function combine(first: Floats, alpha: number, second: Floats, beta: number, sums: Floats): Floats {
  const { length } = sums;
  let entry = 0;
  for (; entry + 4 <= length; entry += 4) {
    sums[entry] = alpha * first[entry] + beta * second[entry];
    sums[entry + 1] = alpha * first[entry + 1] + beta * second[entry + 1];
    sums[entry + 2] = alpha * first[entry + 2] + beta * second[entry + 2];
    sums[entry + 3] = alpha * first[entry + 3] + beta * second[entry + 3];
  }
  for (; entry < length; entry++) sums[entry] = alpha * first[entry] + beta * second[entry];
  return sums;
}

/** Fills `rowPtr` for the union of two patterns, and returns its size. */
function countUnion(a: Csr, b: Csr, rowPtr: Uint32Array): number {
  const { rows, rowPtr: aPtr, colIdx: aIdx } = a;
  const { rowPtr: bPtr, colIdx: bIdx } = b;
  let shared = 0;
  for (let row = 0; row < rows; row++) {
    const aEnd = aPtr[row + 1] | 0;
    const bEnd = bPtr[row + 1] | 0;
    for (let i = aPtr[row] | 0, j = bPtr[row] | 0; i < aEnd && j < bEnd;) {
      // Signs in place of branches, which the processor could not predict.
      const difference = (aIdx[i] - bIdx[j]) | 0;
      const takesA = (difference - 1) >>> 31;
      const takesB = ~difference >>> 31;
      i += takesA;
      j += takesB;
      shared += takesA & takesB;
    }
    rowPtr[row + 1] = aEnd + bEnd - shared;
  }
  return aIdx.length + bIdx.length - shared;
}

function merge(a: Csr, alpha: number, b: Csr, beta: number, { rows, colIdx, values }: Csr): void {
  const { rowPtr: aPtr, colIdx: aIdx, values: aValues } = a;
  const { rowPtr: bPtr, colIdx: bIdx, values: bValues } = b;
  for (let row = 0, i = 0, j = 0, entry = 0; row < rows; row++) {
    const aEnd = aPtr[row + 1] | 0;
    const bEnd = bPtr[row + 1] | 0;
    while (i < aEnd && j < bEnd) {
      const first = aIdx[i];
      const second = bIdx[j];
      colIdx[entry] = first <= second ? first : second;
      if (first === second) values[entry++] = alpha * aValues[i++] + beta * bValues[j++];
      else values[entry++] = first < second ? alpha * aValues[i++] : beta * bValues[j++];
    }
    for (; i < aEnd; values[entry++] = alpha * aValues[i++]) colIdx[entry] = aIdx[i];
    for (; j < bEnd; values[entry++] = beta * bValues[j++]) colIdx[entry] = bIdx[j];
  }
}

/** alpha·A + beta·B. Its pattern is the union of theirs, whatever the values. */
export function add(a: CsrInput, b: CsrInput, options: AddOptions = {}): Csr {
  const { alpha = 1, beta = 1 } = checkObject("options", options);
  checkNumber("alpha", alpha);
  checkNumber("beta", beta);
  const precision = checkOperands(
    a,
    b,
    () => a.rows === b.rows && a.cols === b.cols,
    "a sum needs the same size",
  );
  const first = operand("A", a, precision);
  // Matrices from one mesh mostly share their pattern, and then there is nothing to merge.
  if (
    b.values.length === first.values.length &&
    hasIndices(b.rowPtr, first.rowPtr) &&
    hasIndices(b.colIdx, first.colIdx)
  ) {
    const others = naming("B", () => asFloats(b.values, "values", precision));
    const values = combine(first.values, alpha, others, beta, newFloats(precision, others.length));
    return { ...first, rowPtr: first.rowPtr.slice(), colIdx: first.colIdx.slice(), values };
  }
  const second = operand("B", b, precision);
  const rowPtr = new Uint32Array(a.rows + 1);
  const sum = withRoomFor(rowPtr, a.cols, countUnion(first, second, rowPtr), precision);
  merge(first, alpha, second, beta, sum);
  return sum;
}

export function scale(matrix: CsrInput, factor: number): Csr {
  checkNumber("factor", factor);
  const scaled = copyOf(canonical(matrix));
  const { values } = scaled;
  for (let entry = 0; entry < values.length; entry++) values[entry] *= factor;
  return scaled;
}

/** For a valid matrix and an x of the right length. */
export function timesVector({ rows, rowPtr, colIdx, values }: Csr, x: Float64Array): Float64Array {
  const y = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    let sum = 0;
    for (let entry = rowPtr[row], end = rowPtr[row + 1]; entry < end; entry++)
      sum += values[entry] * x[colIdx[entry]];
    y[row] = sum;
  }
  return y;
}

/** A·B. An entry whose terms cancel stays, as a stored zero. */
export function multiply(a: CsrInput, b: CsrInput): Csr;
/** A·x, once. For many products, load the matrix into an engine. */
export function multiply(a: CsrInput, x: Numbers): Float64Array;
export function multiply(a: CsrInput, other: CsrInput | Numbers): Csr | Float64Array {
  if (typeof other === "object" && other !== null && !("length" in other)) {
    const precision = checkOperands(
      a,
      other,
      () => a.cols === other.rows,
      "B needs a row for each column of A",
    );
    return sparseProduct(operand("A", a, precision), operand("B", other, precision));
  }
  const matrix = csr(a);
  checkFlatVector("x", other, matrix.cols);
  if (typeof checkArrayLike("x", other)[0] === "object") checkMatrixObject(other);
  return timesVector(matrix, asVector("x", other, matrix.cols, `the matrix has ${matrix.cols} columns`));
}
