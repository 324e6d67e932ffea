// A copy of an f64 matrix without the zeros that it stores off its diagonal.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { Range } from "../common/ranges";
import { Matrix } from "../common/records";

/** For a range of rows. */
export function countStoredZeros(matrix: Matrix, first: u32, last: u32): i32 {
  if (Range.isLong(first, last)) {
    const middle = Range.middle(first, last);
    return countStoredZeros(matrix, first, middle) + countStoredZeros(matrix, middle, last);
  }
  const columns = Ints.at(matrix.colIdx);
  const values = Doubles.at(matrix.values);
  let zeros = 0;
  for (let row = first; row < last; row++)
    for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++)
      if (values[entry] == 0 && columns[entry] != <i32>row) zeros++;
  return zeros;
}

/** Fills the pattern of the copy, and lists the entries that it leaves out. That list ends with the number of entries. */
export function listNonzeros(matrix: Matrix, rows: i32, copy: Matrix, leftOut: Ints): void {
  const columns = Ints.at(matrix.colIdx);
  const values = Doubles.at(matrix.values);
  let kept: u32 = 0;
  for (let row = 0; row < rows; row++) {
    Ints.at(copy.rowPtr)[row] = kept;
    for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
      if (values[entry] == 0 && columns[entry] != row) leftOut[entry - kept] = entry;
      else Ints.at(copy.colIdx)[kept++] = columns[entry];
    }
  }
  Ints.at(copy.rowPtr)[rows] = kept;
  leftOut[matrix.start(rows) - kept] = matrix.start(rows);
}

/** Gives the copy the present values. False if one of the `zeros` entries that it leaves out is no longer 0. */
export function copyNonzeros(matrix: Matrix, copy: Matrix, leftOut: Ints, zeros: i32): bool {
  const values = Doubles.at(matrix.values);
  const target = Doubles.at(copy.values);
  for (let gap = 0, entry = 0; gap <= zeros; gap++, entry++) {
    for (const end = leftOut[gap]; entry < end; entry++) target[entry - gap] = values[entry];
    if (gap < zeros && values[entry] != 0) return false;
  }
  return true;
}
