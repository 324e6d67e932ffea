// Products of whole f64 matrices, for the set-up of multigrid. Threads take ranges of rows. Columns come out in no order.

import { Doubles } from "../common/doubles";
import { Range } from "../common/ranges";
import { checkRecordSize, Matrix } from "../common/records";
import { Words } from "../common/words";
import { rowSum } from "../product/row";
import { smoothRow } from "./aggregation";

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
): void {
  checkRecordSize<TripleProduct>();
  product.left = left;
  product.A = A;
  product.right = right;
  product.result = result;
  product.inverses = inverses;
  product.strong = strong;
  product.omega = omega;
}

/** Beyond this the stamps start again. So a new accumulator clears its marks, on the thread that uses them. */
const LAST_STAMP: u32 = 0x7fffffff;

/** A sparse row that is being added up. */
@unmanaged
export class Accumulator {
  /** For each column: `stamp` + its place in the lists. Those of earlier rows are below `stamp`. */
  marks: Words;
  size: u32;
  stamp: u32;
  columns: Words;
  sums: Doubles;
  length: u32;
  /** The multiplications of the last row. */
  terms: u32;
}

export function describeAccumulator(
  row: Accumulator,
  marks: Words,
  size: u32,
  columns: Words,
  sums: Doubles,
): void {
  checkRecordSize<Accumulator>();
  row.marks = marks;
  row.size = size;
  row.stamp = LAST_STAMP + 1;
  row.columns = columns;
  row.sums = sums;
}

export function beginRow(row: Accumulator): void {
  row.length = 0;
  if (row.stamp <= LAST_STAMP) return;
  row.marks.fill(0, row.size);
  row.stamp = 1;
}

/** While the result has no colIdx, it leaves the row's length in rowPtr; once it has, it fills the row. */
export function endRow(sum: Accumulator, result: Matrix, row: u32): void {
  if (!result.colIdx) {
    Words.at(result.rowPtr)[row] = sum.length;
    return;
  }
  for (let place: u32 = 0, start = result.start(row); place < sum.length; place++) {
    Words.at(result.colIdx)[start + place] = sum.columns[place];
    Doubles.at(result.values)[start + place] = sum.sums[place];
  }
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
  for (let row = first; row < end && terms <= budget; row++) {
    if (changetype<usize>(left)) {
      const start = left.start(row);
      const factors = Doubles.at(fills ? left.values + 8 * start : 0);
      multiplyRow(Words.at(left.colIdx).from(start), factors, left.start(row + 1) - start, product.A, half);
      terms += half.terms;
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
    terms += whole.terms;
    endRow(whole, result, row);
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
