// Scalings of the rows and columns. They are powers of two, and so add no rounding error.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { Matrix } from "../common/records";
import { ABSENT, costOf, Matching, STEP_BITS } from "./matching";

const MAX_EXPONENT = 1000;
/** A matching that has moved a column's scale by more powers of two than this has followed a long chain too far. */
const MAX_DRIFT = 300;
const MAX_SWEEPS = 16;

/** 2 to the power of about steps / 2^bits. */
function powerOfTwo(steps: i32, bits: i32): f64 {
  const exponent = min(max((steps + (1 << (bits - 1))) >> bits, -MAX_EXPONENT), MAX_EXPONENT);
  return reinterpret<f64>((<u64>(exponent + 1023)) << 52);
}

/** Brings the diagonal near 1, from both sides alike. Returns 1 or -1 if all of it has that sign, and otherwise 0. */
export function scaleByDiagonal(matrix: Matrix, size: i32, scales: Doubles): i32 {
  const rowPtr = Ints.at(matrix.rowPtr);
  const columns = Ints.at(matrix.colIdx);
  let signs = 0;
  for (let row = 0; row < size; row++) {
    let diagonal: f64 = 0;
    for (let entry = rowPtr[row], end = rowPtr[row + 1]; entry < end; entry++)
      if (columns[entry] == row) diagonal += Doubles.at(matrix.values)[entry];
    signs += <i32>(diagonal > 0) - <i32>(diagonal < 0);
    if (abs(signs) <= row) return 0;
    scales[row] = powerOfTwo(costOf(diagonal), STEP_BITS + 1);
  }
  return signs < 0 ? -1 : 1;
}

/** Replaces the duals by ones that give each row and column a largest entry near 1 (Ruiz, 2001). */
function equilibrate(matching: Matching): void {
  const size = matching.size;
  const rowPtr = Ints.at(matching.matrix.rowPtr);
  const columns = Ints.at(matching.matrix.colIdx);
  const rowDuals = matching.rowDuals;
  const columnDuals = matching.columnDuals;
  const columnGaps = matching.sources;
  rowDuals.clear(size);
  columnDuals.clear(size);
  for (let sweep = 0, moved = true; sweep < MAX_SWEEPS && moved; sweep++) {
    moved = false;
    for (let column = 0; column < size; column++) columnGaps[column] = ABSENT;
    for (let row = 0; row < size; row++) {
      let rowGap = ABSENT;
      for (let entry = rowPtr[row], end = rowPtr[row + 1]; entry < end; entry++) {
        const gap = matching.costs[entry] - rowDuals[row] - columnDuals[columns[entry]];
        rowGap = min(rowGap, gap);
        columnGaps[columns[entry]] = min(columnGaps[columns[entry]], gap);
      }
      if (rowGap > ABSENT / 2) continue;
      rowDuals[row] += rowGap / 2;
      moved = moved || abs(rowGap) > 2 << STEP_BITS;
    }
    for (let column = 0; column < size; column++) {
      if (columnGaps[column] > ABSENT / 2) continue;
      columnDuals[column] += columnGaps[column] / 2;
      moved = moved || abs(columnGaps[column]) > 2 << STEP_BITS;
    }
  }
}

function hasDrifted(matching: Matching): bool {
  // The duals of the columns start at 0 or above, and only fall.
  for (let column = 0; column < matching.size; column++)
    if (matching.columnDuals[column] < -(MAX_DRIFT << STEP_BITS)) return true;
  return false;
}

/**
 * Takes the scaling from a complete matching, or equilibrates if the duals are of no use. If the two
 * arrays are one, the scaling is symmetric.
 */
export function scaleByMatching(matching: Matching, rowScales: Doubles, columnScales: Doubles): void {
  if (matching.unmatched || hasDrifted(matching)) equilibrate(matching);
  const symmetric = changetype<usize>(rowScales) == changetype<usize>(columnScales);
  for (let index = 0; index < matching.size; index++) {
    const row = matching.rowDuals[index];
    const column = matching.columnDuals[index];
    rowScales[index] = powerOfTwo(row, STEP_BITS);
    columnScales[index] = symmetric ? powerOfTwo(row + column, STEP_BITS + 1) : powerOfTwo(column, STEP_BITS);
  }
}

/** The same from the costs alone, which `startMatching` has set. */
export function scaleByEquilibration(matching: Matching, rowScales: Doubles, columnScales: Doubles): void {
  matching.unmatched = matching.size;
  scaleByMatching(matching, rowScales, columnScales);
}
