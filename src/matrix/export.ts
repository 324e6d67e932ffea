// A matrix in the forms that other code takes.

import { SegsumError } from "../errors.js";
import type { Triplets } from "./assemble.js";
import { canonical, shapeOf } from "./canonical.js";
import { csr, type CsrInput } from "./csr.js";

/** More numbers than these could end the process, since JavaScript's own heap throws no error when it is full. */
const MOST_DENSE_NUMBERS = 100_000_000;
/** An array takes as much room as so many numbers. */
const ARRAY_OVERHEAD = 8;

export function toDense(matrix: CsrInput): number[][] {
  const { rows, cols, rowPtr, colIdx, values } = csr(matrix);
  if (rows * (cols + ARRAY_OVERHEAD) > MOST_DENSE_NUMBERS) {
    throw new SegsumError(
      "limit-exceeded",
      `a dense ${shapeOf(matrix)} array is above the limit of about ${MOST_DENSE_NUMBERS} numbers; use toTriplets`,
    );
  }
  return Array.from({ length: rows }, (_, row) => {
    const line = new Array<number>(cols).fill(0);
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) line[colIdx[entry]] += values[entry];
    return line;
  });
}

/** Row by row, with sorted columns and no repeats. */
export function toTriplets(matrix: CsrInput): Triplets {
  const { rows, cols, rowPtr, colIdx, values } = canonical(matrix);
  const rowIdx = new Uint32Array(values.length);
  for (let row = 0; row < rows; row++)
    for (let entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) rowIdx[entry] = row;
  return { rows, cols, rowIdx, colIdx: colIdx.slice(), values: values.slice() };
}
