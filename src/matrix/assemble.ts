// From entries in any order to sorted CSR. The indices must be valid.

import { checkSize, type Csr } from "./csr.js";
import { newFloats, precisionOf, type Floats } from "./floats.js";

/** Longer rows go to the built-in sort. */
const INSERTION_SORT_LIMIT = 48;

/** Turns counts at [1..] into start positions at [0..]. */
export function accumulate(counts: Uint32Array): void {
  for (let index = 1; index < counts.length; index++) counts[index] += counts[index - 1];
}

/** After each pointer has been advanced to its row's end, moves them back to the starts. */
export function rewind(rowPtr: Uint32Array): void {
  rowPtr.copyWithin(1, 0, rowPtr.length - 1);
  rowPtr[0] = 0;
}

export interface Triplets {
  rows: number;
  cols: number;
  rowIdx: Uint32Array;
  colIdx: Uint32Array;
  values: Floats;
}

/** The factor with which each entry off the diagonal also stands on the other side: 1 if symmetric, -1 if skew. */
export type Mirror = 0 | 1 | -1;

export function assemble(
  { rows, cols, rowIdx, colIdx: columns, values: numbers }: Triplets,
  mirror: Mirror = 0,
): Csr {
  const rowPtr = new Uint32Array(rows + 1);
  for (let entry = 0; entry < rowIdx.length; entry++) {
    rowPtr[rowIdx[entry] + 1]++;
    if (mirror && rowIdx[entry] !== columns[entry]) rowPtr[columns[entry] + 1]++;
  }
  accumulate(rowPtr);
  checkSize(rows, cols, rowPtr[rows]);
  const colIdx = new Uint32Array(rowPtr[rows]);
  const values = newFloats(precisionOf(numbers), rowPtr[rows]);
  for (let entry = 0; entry < rowIdx.length; entry++) {
    const row = rowIdx[entry];
    const column = columns[entry];
    let place = rowPtr[row]++;
    colIdx[place] = column;
    values[place] = numbers[entry];
    if (mirror && row !== column) {
      place = rowPtr[column]++;
      colIdx[place] = row;
      values[place] = mirror * numbers[entry];
    }
  }
  rewind(rowPtr);
  return canonicalize({ rows, cols, rowPtr, colIdx, values });
}

/** The same with no mirror, for f64 arrays that it may destroy. It needs one new array in place of two. */
export function assembleInPlace({ rows, cols, rowIdx, colIdx, values: numbers }: Triplets): Csr {
  const rowPtr = new Uint32Array(rows + 1);
  for (let entry = 0; entry < rowIdx.length; entry++) rowPtr[rowIdx[entry] + 1]++;
  accumulate(rowPtr);
  const values = new Float64Array(numbers.length);
  for (let entry = 0; entry < rowIdx.length; entry++)
    values[(rowIdx[entry] = rowPtr[rowIdx[entry]]++)] = numbers[entry];
  const columns = new Uint32Array(numbers.buffer, numbers.byteOffset, numbers.length);
  for (let entry = 0; entry < rowIdx.length; entry++) columns[rowIdx[entry]] = colIdx[entry];
  colIdx.set(columns);
  rewind(rowPtr);
  return canonicalize({ rows, cols, rowPtr, colIdx, values });
}

/** Sorts each row and adds up repeated columns in their given order. It takes over the arrays. */
export function canonicalize(matrix: Csr): Csr {
  const { rows, cols, rowPtr, colIdx, values } = matrix;
  let kept = 0;
  let start = 0;
  for (let row = 0; row < rows; row++) {
    const end = rowPtr[row + 1];
    let ordered = start + 1;
    while (ordered < end && colIdx[ordered - 1] < colIdx[ordered]) ordered++;
    if (ordered >= end && kept === start) {
      kept = start = end;
      continue;
    }
    if (ordered < end) sortRow(colIdx, values, start, end);
    while (start < end) {
      const column = colIdx[start];
      let sum = values[start++];
      while (start < end && colIdx[start] === column) sum += values[start++];
      colIdx[kept] = column;
      values[kept++] = sum;
    }
    rowPtr[row + 1] = kept;
  }
  if (kept === values.length) return matrix;
  return { rows, cols, rowPtr, colIdx: colIdx.slice(0, kept), values: values.slice(0, kept) };
}

function sortRow(colIdx: Uint32Array, values: Floats, start: number, end: number): void {
  if (end - start <= INSERTION_SORT_LIMIT) {
    for (let next = start + 1; next < end; next++) {
      const column = colIdx[next];
      const value = values[next];
      let place = next;
      for (; place > start && colIdx[place - 1] > column; place--) {
        colIdx[place] = colIdx[place - 1];
        values[place] = values[place - 1];
      }
      colIdx[place] = column;
      values[place] = value;
    }
    return;
  }
  // The column in the high half and the position in the low half: a stable sort with no comparator.
  const keys = new BigUint64Array(end - start);
  const halves = new Uint32Array(keys.buffer);
  for (let position = 0; position < keys.length; position++) {
    halves[2 * position] = position;
    halves[2 * position + 1] = colIdx[start + position];
  }
  keys.sort();
  const unsorted = values.slice(start, end);
  for (let position = 0; position < keys.length; position++) {
    colIdx[start + position] = halves[2 * position + 1];
    values[start + position] = unsorted[halves[2 * position]];
  }
}

function roomForTranspose({ rows, cols, values }: Csr): Csr {
  return {
    rows: cols,
    cols: rows,
    rowPtr: new Uint32Array(cols + 1),
    colIdx: new Uint32Array(values.length),
    values: newFloats(precisionOf(values), values.length),
  };
}

/** The transpose, with sorted rows. Repeated entries stay apart. */
export function transposeUnchecked(matrix: Csr, target = roomForTranspose(matrix)): Csr {
  const { rows, rowPtr, colIdx, values } = matrix;
  const { rowPtr: colPtr, colIdx: rowIdx, values: flipped } = target;
  colPtr.fill(0);
  for (let entry = 0; entry < colIdx.length; entry++) colPtr[colIdx[entry] + 1]++;
  accumulate(colPtr);
  for (let row = 0; row < rows; row++) {
    for (let entry = rowPtr[row], end = rowPtr[row + 1]; entry < end; entry++) {
      const place = colPtr[colIdx[entry]]++;
      rowIdx[place] = row;
      flipped[place] = values[entry];
    }
  }
  rewind(colPtr);
  return target;
}
