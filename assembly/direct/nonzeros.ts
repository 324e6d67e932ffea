// A copy of an f64 matrix without the zeros that it stores off its diagonal.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { Range } from "../common/ranges";
import { Matrix } from "../common/records";

/** Among a range of values. */
export function countZeros(values: Doubles, first: u32, end: u32): i32 {
  if (Range.isLong(first, end)) {
    const middle = Range.middle(first, end);
    return countZeros(values, first, middle) + countZeros(values, middle, end);
  }
  let counts = i64x2.splat(0);
  let entry = first;
  for (; entry + 1 < end; entry += 2)
    counts = i64x2.sub(counts, f64x2.eq(values.pair(entry), f64x2.splat(0)));
  return (
    <i32>(i64x2.extract_lane(counts, 0) + i64x2.extract_lane(counts, 1)) +
    <i32>(entry < end && values[entry] == 0)
  );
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
 * Gives the copy the pattern without the blocks between two nodes that hold only zeros. It lists the entries that it leaves
 * out, and behind them the number of entries, and returns how many they are. `marks` has a word for each row.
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
  const keptColumns = Ints.at(copy.colIdx);
  marks.fillWithNone(rows);
  Ints.at(copy.rowPtr)[0] = 0;
  let zeros: u32 = 0;
  for (let node = 0, next = 0; node < rows; node = next) {
    while (next < rows && nodeOf[next] == node) next++;
    // A first row without zeros shows that all blocks stay.
    const isWhole = countZeros(values, matrix.start(node), matrix.start(node + 1)) == 0;
    marks[node] = node;
    for (let entry = matrix.start(node), end = matrix.start(next); !isWhole && entry < end; entry++)
      if (values[entry] != 0) marks[nodeOf[columns[entry]]] = node;
    for (let row = node; row < next; row++) {
      for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
        if (isWhole || marks[nodeOf[columns[entry]]] == node) keptColumns[entry - zeros] = columns[entry];
        else leftOut[zeros++] = entry;
      }
      Ints.at(copy.rowPtr)[row + 1] = matrix.start(row + 1) - zeros;
    }
  }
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
