// Products of whole f64 matrices, for the set-up of multigrid. Columns come out in no order.

import { Doubles } from "../common/doubles";
import { beginPass, Pass, PassKind } from "../common/pass";
import { Matrix } from "../common/records";
import { rowSum } from "../product/row";
import { Words } from "../common/words";

const CHUNK_ROWS: u32 = 256;

@unmanaged
export class SparseProductPass extends Pass {
  left: Matrix;
  right: Matrix;
  result: Matrix;
  rows: u32;
  cols: u32;
  /** For each thread, a word for each column. They are all ones before either pass. */
  marks: Words;
}

export function describeSparseProduct(
  pass: SparseProductPass,
  left: Matrix,
  right: Matrix,
  result: Matrix,
  rows: u32,
  cols: u32,
  marks: Words,
): void {
  beginPass(pass, PassKind.SparseProduct, true, (rows + CHUNK_ROWS - 1) / CHUNK_ROWS);
  pass.left = left;
  pass.right = right;
  pass.result = result;
  pass.rows = rows;
  pass.cols = cols;
  pass.marks = marks;
}

/**
 * One chunk of left·right, by Gustavson's method. Zeros of `left` are passed over.
 * While the result has no colIdx, it leaves each row's length in rowPtr; once it has, it fills the rows.
 */
export function multiplySparseChunk(pass: SparseProductPass, chunk: u32, thread: u32): void {
  const left = pass.left;
  const right = pass.right;
  const result = pass.result;
  const marks = pass.marks.from(thread * pass.cols);
  for (let row = chunk * CHUNK_ROWS, end = min<u32>(row + CHUNK_ROWS, pass.rows); row < end; row++) {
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
