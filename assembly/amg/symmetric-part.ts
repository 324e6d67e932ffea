// G = (A + Aᵀ) / 2, from which an unsymmetric matrix gets its aggregates and its prolongation.

import { Doubles } from "../common/doubles";
import { Range } from "../common/ranges";
import { Matrix } from "../common/records";
import { Words } from "../common/words";
import { Accumulator, beginRow, endRow } from "./accumulator";
import { isDominant } from "./aggregation";

/** Sets a byte for each row that the smoother solves alone, as it does a row of the identity. */
export function markDominant(
  matrix: Matrix,
  inverses: Doubles,
  dominant: usize,
  first: u32,
  last: u32,
): void {
  for (let row = first; row < last; row++) store<u8>(dominant + row, <u8>isDominant(matrix, row, inverses));
}

/** Adds half of a row, without its ties to dominant rows. Returns the sum of the squares of those halves. */
function addHalf(matrix: Matrix, row: u32, dominant: usize, sum: Accumulator): f64 {
  const isAlone = load<u8>(dominant + row);
  const marks = sum.marks;
  const sums = sum.sums;
  const stamp = sum.stamp;
  let length = sum.length;
  let squares: f64 = 0;
  for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
    const column = Words.at(matrix.colIdx)[entry];
    if (isAlone | load<u8>(dominant + column) && column != row) continue;
    const half = Doubles.at(matrix.values)[entry] / 2;
    const place = marks[column] - stamp;
    squares += half * half;
    if (place < length) {
      sums[place] = sums[place] + half;
    } else {
      marks[column] = stamp + length;
      sum.columns[length] = column;
      sums[length++] = half;
    }
  }
  sum.length = length;
  return squares;
}

/**
 * Counts or fills the rows, as `multiplyRows` does. A dominant row keeps only its diagonal: it is a boundary, and the
 * column that stays beside a row of the identity would tie it to the rest. Returns the largest length of a row of the skew
 * part K = A − G over its diagonal entry, by |Kᵢ|² = (|Aᵢ|² + |Aᵀᵢ|²) / 2 − |Gᵢ|².
 */
export function averageRows(
  matrix: Matrix,
  transposed: Matrix,
  inverses: Doubles,
  dominant: usize,
  result: Matrix,
  sum: Accumulator,
  first: u32,
  last: u32,
): f64 {
  if (Range.isLong(first, last))
    return max(
      averageRows(matrix, transposed, inverses, dominant, result, sum, first, Range.middle(first, last)),
      averageRows(matrix, transposed, inverses, dominant, result, sum, Range.middle(first, last), last),
    );
  let largest: f64 = 0;
  for (let row = first; row < last; row++) {
    beginRow(sum);
    let skew = 2 * addHalf(matrix, row, dominant, sum) + 2 * addHalf(transposed, row, dominant, sum);
    sum.stamp += sum.length;
    for (let place: u32 = 0; place < sum.length; place++) skew -= sum.sums[place] * sum.sums[place];
    skew *= inverses[row] * inverses[row];
    if (skew > largest) largest = skew;
    endRow(sum, result, row);
  }
  return sqrt(largest);
}
