// Products and transposes of whole f64 matrices, for the set-up of multigrid. Columns come out in no order.

import { Doubles } from "../common/doubles";
import { SPARSE_CHUNK } from "../protocol";
import { Matrix, Pass } from "../common/records";
import { rowSum } from "../product/row";
import { Words } from "../common/words";

/**
 * One chunk of left·right, by Gustavson's method. Zeros of `left` are passed over.
 * While the result has no colIdx, it leaves each row's length in rowPtr; once it has, it fills the rows.
 * `marks` is the thread's own word for each column, all ones before either pass.
 */
export function multiplySparseChunk(pass: Pass, chunk: u32, marks: Words): void {
  const left = pass.matrix;
  const right = changetype<Matrix>(pass.x);
  const result = changetype<Matrix>(pass.y);
  for (let row = chunk * SPARSE_CHUNK, end = min<u32>(row + SPARSE_CHUNK, pass.length); row < end; row++) {
    if (result.colIdx) fillRow(left, right, result, row, marks);
    else Words.at(result.rowPtr)[row] = countRow(left, right, row, marks);
  }
}

function countRow(left: Matrix, right: Matrix, row: u32, marks: Words): u32 {
  const columns = Words.at(right.colIdx);
  let count: u32 = 0;
  for (let entry = left.start(row), end = left.start(row + 1); entry < end; entry++) {
    if (Doubles.at(left.values)[entry] == 0) continue;
    const middle = Words.at(left.colIdx)[entry];
    for (let other = right.start(middle), last = right.start(middle + 1); other < last; other++) {
      const column = columns[other];
      count += <u32>(marks[column] != row);
      marks[column] = row;
    }
  }
  return count;
}

function fillRow(left: Matrix, right: Matrix, result: Matrix, row: u32, marks: Words): void {
  const columns = Words.at(right.colIdx);
  const numbers = Doubles.at(right.values);
  const sums = Doubles.at(result.values);
  const start = result.start(row);
  let next = start;
  for (let entry = left.start(row), end = left.start(row + 1); entry < end; entry++) {
    const factor = Doubles.at(left.values)[entry];
    if (factor == 0) continue;
    const middle = Words.at(left.colIdx)[entry];
    for (let other = right.start(middle), last = right.start(middle + 1); other < last; other++) {
      const column = columns[other];
      const place = marks[column];
      // A mark from another row lies outside this one, on either side.
      if (place - start < next - start) {
        sums[place] = sums[place] + factor * numbers[other];
      } else {
        marks[column] = next;
        Words.at(result.colIdx)[next] = column;
        sums[next++] = factor * numbers[other];
      }
    }
  }
}

/** The multiplications that left·right takes. */
export function productCost(left: Matrix, right: Matrix, entries: u32): f64 {
  let cost: u64 = 0;
  for (let entry: u32 = 0; entry < entries; entry++) {
    const middle = Words.at(left.colIdx)[entry];
    cost += right.start(middle + 1) - right.start(middle);
  }
  return <f64>cost;
}

/** Turns lengths into a rowPtr, and returns the number of entries. */
export function accumulateRows(rowPtr: Words, rows: u32): u32 {
  rowPtr[rows] = 0;
  return rowPtr.accumulate(rows + 1);
}

export function transposeSparse(matrix: Matrix, rows: u32, cols: u32, result: Matrix): void {
  const columns = Words.at(matrix.colIdx);
  // One place further on, so that advancing each start leaves the final rowPtr behind.
  const next = Words.at(result.rowPtr).from(1);
  Words.at(result.rowPtr).fill(0, cols + 1);
  for (let entry: u32 = 0, entries = matrix.start(rows); entry < entries; entry++) next.bump(columns[entry]);
  next.accumulate(cols);
  for (let row: u32 = 0; row < rows; row++) {
    for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
      const place = next.bump(columns[entry]);
      Words.at(result.colIdx)[place] = row;
      Doubles.at(result.values)[place] = Doubles.at(matrix.values)[entry];
    }
  }
}

/** y = A·x with no plan, for a matrix that is multiplied only a few times. */
export function multiplyPlainly(matrix: Matrix, rows: u32, x: usize, y: Doubles): void {
  for (let row: u32 = 0; row < rows; row++) {
    const start = matrix.start(row);
    y[row] = rowSum<f64, u32>(
      x,
      matrix.colIdx + 4 * start,
      matrix.values + 8 * start,
      matrix.start(row + 1) - start,
    );
  }
}
