// Products of whole f64 matrices, for the set-up of multigrid. Threads take ranges of rows. Columns come out in no order.

import { Doubles } from "../common/doubles";
import { Range } from "../common/ranges";
import { checkRecordSize, Matrix } from "../common/records";
import { Words } from "../common/words";
import { rowSum } from "../product/row";
import { Accumulator, beginRow, endRow } from "./accumulator";
import { smoothRow } from "./aggregation";
import { countTwins, fillTwins } from "./twin-rows";

/**
 * left·A·right, or without `left` the product of A's smoother and `right`. Each row of the first two factors is formed
 * when it is needed, since all of them together would be larger than A.
 */
@unmanaged
export class TripleProduct {
  left: Matrix;
  A: Matrix;
  right: Matrix;
  result: Matrix;
  /** For `smoothRow`. */
  inverses: Doubles;
  strong: usize;
  omega: f64;
  /** Whether the accumulators have room for twin rows of `left`. */
  takesTwins: bool;
}

export function describeTripleProduct(
  product: TripleProduct,
  left: Matrix,
  A: Matrix,
  right: Matrix,
  result: Matrix,
  inverses: Doubles,
  strong: usize,
  omega: f64,
  takesTwins: bool,
): void {
  checkRecordSize<TripleProduct>();
  product.left = left;
  product.A = A;
  product.right = right;
  product.result = result;
  product.inverses = inverses;
  product.strong = strong;
  product.omega = omega;
  product.takesTwins = takesTwins;
}

/** Gustavson's step: a sparse row times a matrix. Without `factors` it finds only the columns. */
function multiplyRow(indices: Words, factors: Doubles, count: u32, matrix: Matrix, row: Accumulator): void {
  const theirs = Words.at(matrix.colIdx);
  const numbers = Doubles.at(matrix.values);
  const marks = row.marks;
  const columns = row.columns;
  const sums = row.sums;
  beginRow(row);
  const stamp = row.stamp;
  let length: u32 = 0;
  let terms: u32 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const end = matrix.start(indices[index] + 1);
    let entry = matrix.start(indices[index]);
    terms += end - entry;
    if (!changetype<usize>(factors)) {
      // With no branch on whether a column is new, which could not be predicted.
      for (; entry < end; entry++) {
        const column = theirs[entry];
        columns[length] = column;
        length += <u32>(marks[column] != stamp);
        marks[column] = stamp;
      }
      continue;
    }
    for (const factor = factors[index]; entry < end; entry++) {
      const column = theirs[entry];
      const place = marks[column] - stamp;
      if (place < length) {
        sums[place] = sums[place] + factor * numbers[entry];
      } else {
        marks[column] = stamp + length;
        columns[length] = column;
        sums[length++] = factor * numbers[entry];
      }
    }
  }
  row.stamp += length;
  row.length = length;
  row.terms = terms;
}

/** Counts or fills the rows: see `endRow`. Returns the multiplications, and stops once they exceed the budget. */
export function multiplyRows(
  product: TripleProduct,
  half: Accumulator,
  whole: Accumulator,
  budget: f64,
  first: u32,
  end: u32,
): f64 {
  if (Range.isLong(first, end)) {
    const before = multiplyRows(product, half, whole, budget, first, Range.middle(first, end));
    return before + multiplyRows(product, half, whole, budget - before, Range.middle(first, end), end);
  }
  const left = product.left;
  const result = product.result;
  const fills = result.colIdx != 0;
  let terms: f64 = 0;
  for (let row = first, twins: u32 = 1; row < end && terms <= budget; row += twins) {
    if (product.takesTwins) twins = countTwins(left, row, end);
    if (fills && twins > 1) {
      fillTwins(left, product.A, product.right, result, half, whole, row, twins);
      continue;
    }
    if (changetype<usize>(left)) {
      const start = left.start(row);
      const factors = Doubles.at(fills ? left.values + 8 * start : 0);
      multiplyRow(Words.at(left.colIdx).from(start), factors, left.start(row + 1) - start, product.A, half);
      terms += <f64>twins * half.terms;
    } else {
      half.length = smoothRow(
        product.A,
        row,
        product.inverses[row],
        product.strong,
        product.omega,
        half.columns,
        half.sums,
      );
    }
    multiplyRow(half.columns, fills ? half.sums : Doubles.at(0), half.length, product.right, whole);
    terms += <f64>twins * whole.terms;
    for (let twin: u32 = 0; twin < twins; twin++) endRow(whole, result, row + twin);
  }
  return terms;
}

/** Turns lengths into a rowPtr, and returns the number of entries. */
export function accumulateRows(rowPtr: Words, rows: u32): u32 {
  rowPtr[rows] = 0;
  return rowPtr.accumulate(rows + 1);
}

/** Counts the rows of the transpose into its rowPtr. */
export function countTransposed(matrix: Matrix, entries: u32, cols: u32, counts: Words): void {
  counts.fill(0, cols);
  for (let entry: u32 = 0; entry < entries; entry++) counts.bump(Words.at(matrix.colIdx)[entry]);
}

/** Fills the transpose's rows from `low` up to `high` with what a range of rows has. `next` starts as a copy of its rowPtr. */
export function fillTransposed(
  matrix: Matrix,
  result: Matrix,
  next: Words,
  low: u32,
  high: u32,
  first: u32,
  last: u32,
): void {
  if (Range.isLong(first, last)) {
    fillTransposed(matrix, result, next, low, high, first, Range.middle(first, last));
    return fillTransposed(matrix, result, next, low, high, Range.middle(first, last), last);
  }
  for (let row = first, entry = matrix.start(first); row < last; row++) {
    for (const end = matrix.start(row + 1); entry < end; entry++) {
      const column = Words.at(matrix.colIdx)[entry];
      if (column - low >= high - low) continue;
      const place = next.bump(column);
      Words.at(result.colIdx)[place] = row;
      Doubles.at(result.values)[place] = Doubles.at(matrix.values)[entry];
    }
  }
}

/** Rows of y = A·x with no plan, for a matrix that is multiplied only a few times. */
export function multiplyPlainly(matrix: Matrix, x: usize, y: Doubles, first: u32, end: u32): void {
  for (let row = first; row < end; row++) {
    const start = matrix.start(row);
    y[row] = rowSum<f64, u32>(
      x,
      matrix.colIdx + 4 * start,
      matrix.values + 8 * start,
      matrix.start(row + 1) - start,
    );
  }
}
