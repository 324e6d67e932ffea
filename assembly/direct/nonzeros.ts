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

/** Gives each row the first row of its node: a run of rows with the same columns. Without `joins`, each is a node alone. */
export function findNodes(matrix: Matrix, rows: i32, joins: bool, nodeOf: Ints): void {
  const columns = Ints.at(matrix.colIdx);
  for (let row = 0; row < rows; row++) {
    const end = matrix.start(row + 1);
    let entry = matrix.start(row);
    const length = end - entry;
    const mayJoin = joins && row > 0 && entry - matrix.start(row - 1) == length;
    while (mayJoin && entry < end && columns[entry] == columns[entry - length]) entry++;
    nodeOf[row] = mayJoin && entry == end ? nodeOf[row - 1] : row;
  }
}

/**
 * Counts the entries in blocks between two nodes that hold only zeros. Unless `copy` is null, it gives that the pattern of
 * the others, and lists those that it leaves out, and behind them the number of entries. `marks` has a word for each row.
 */
export function leaveOutZeroBlocks(
  matrix: Matrix,
  rows: i32,
  nodeOf: Ints,
  marks: Ints,
  copy: Matrix,
  leftOut: Ints,
): i32 {
  const columns = Ints.at(matrix.colIdx);
  const values = Doubles.at(matrix.values);
  const lists = changetype<usize>(copy) != 0;
  marks.fillWithNone(rows);
  let zeros: u32 = 0;
  for (let row = 0; row < rows; row++) {
    const node = nodeOf[row];
    marks[node] = node;
    for (let member = row; node == row && member < rows && nodeOf[member] == node; member++)
      for (let entry = matrix.start(member), end = matrix.start(member + 1); entry < end; entry++)
        if (values[entry] != 0) marks[nodeOf[columns[entry]]] = node;
    for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
      const isKept = marks[nodeOf[columns[entry]]] == node;
      if (lists && isKept) Ints.at(copy.colIdx)[entry - zeros] = columns[entry];
      else if (lists) leftOut[zeros] = entry;
      zeros += <u32>!isKept;
    }
    if (lists) Ints.at(copy.rowPtr)[row + 1] = matrix.start(row + 1) - zeros;
  }
  if (!lists) return zeros;
  Ints.at(copy.rowPtr)[0] = 0;
  leftOut[zeros] = matrix.start(rows);
  return zeros;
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
