// ILU(0): A ≈ L·U on the pattern of A, without its stored zeros.
//
// The rows are cut into blocks, each of which touches only the one before and the one after. The even blocks are eliminated
// first, so all blocks of one parity can be factored, and substituted, at the same time. One block is the usual ILU(0).

import { Doubles } from "../common/doubles";
import { Range } from "../common/ranges";
import { checkRecordSize, Matrix } from "../common/records";
import { Words } from "../common/words";

/** A pivot below this share of its diagonal entry has failed. */
const LEAST_PIVOT: f64 = 1e-10;
/** Makes a column sort behind all others. */
const LATER: u32 = 0x80000000;
/** To walk a pivot's row costs less than to search it, unless it is so many times as long as the row that meets it. */
const LONGEST_WALK: u32 = 16;

@unmanaged
export class Incomplete {
  matrix: Matrix;
  /** Without their diagonals. That of L is 1. The rows of L are in the order of elimination, and those of U ascend. */
  lower: Matrix;
  upper: Matrix;
  /** The diagonal of A, and for each row that is done 1 over its pivot. */
  pivots: Doubles;
  /** Where each block starts, and the last one ends. */
  cuts: Words;
}

export function describeIncomplete(
  factors: Incomplete,
  matrix: Matrix,
  lower: Matrix,
  upper: Matrix,
  pivots: Doubles,
  cuts: Words,
): void {
  checkRecordSize<Incomplete>();
  factors.matrix = matrix;
  factors.lower = lower;
  factors.upper = upper;
  factors.pivots = pivots;
  factors.cuts = cuts;
}

/** Cuts the rows into such blocks, of at least `least` rows but for the last. Returns their number. */
export function cutIntoBlocks(matrix: Matrix, rows: u32, least: u32, reach: Words, cuts: Words): u32 {
  reach.fill(0, rows);
  for (let row: u32 = 0; row < rows; row++) {
    for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
      const column = Words.at(matrix.colIdx)[entry];
      const earlier = min(row, column);
      reach[earlier] = max(reach[earlier], max(row, column));
    }
  }
  let blocks: u32 = 0;
  for (let row: u32 = 0, farthest: u32 = 0; row < rows; blocks++) {
    cuts[blocks] = row;
    for (const end = min(max(farthest + 1, row + least), rows); row < end; row++)
      farthest = max(farthest, reach[row]);
  }
  cuts[blocks] = rows;
  return blocks;
}

/** Shell's sort, which is an insertion sort on a short row. */
function sortRow(matrix: Matrix, row: u32): void {
  const start = matrix.start(row);
  const length = matrix.start(row + 1) - start;
  const columns = Words.at(matrix.colIdx).from(start);
  const values = Doubles.at(matrix.values).from(start);
  for (let gap = (length / 8) | 1; ; gap = (gap / 3) | 1) {
    for (let next = gap; next < length; next++) {
      const column = columns[next];
      const value = values[next];
      let place = next;
      for (; place >= gap && columns[place - gap] > column; place -= gap) {
        columns[place] = columns[place - gap];
        values[place] = values[place - gap];
      }
      columns[place] = column;
      values[place] = value;
    }
    if (gap == 1) return;
  }
}

/** While the triangles have no colIdx, it leaves each row's length in their rowPtr; once they have, it fills the rows. */
export function splitRows(factors: Incomplete, first: u32, last: u32): void {
  if (Range.isLong(first, last)) {
    splitRows(factors, first, Range.middle(first, last));
    return splitRows(factors, Range.middle(first, last), last);
  }
  const matrix = factors.matrix;
  const lower = factors.lower;
  const upper = factors.upper;
  const fills = lower.colIdx != 0;
  for (let row = first, block: u32 = 0; row < last; row++) {
    while (factors.cuts[block + 1] <= row) block++;
    const start = factors.cuts[block];
    const size = factors.cuts[block + 1] - start;
    let below = fills ? lower.start(row) : 0;
    let above = fills ? upper.start(row) : 0;
    let diagonal: f64 = 0;
    for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
      const column = Words.at(matrix.colIdx)[entry];
      const value = Doubles.at(matrix.values)[entry];
      if (column == row) diagonal += value;
      if (column == row || value == 0) continue;
      const isInside = column - start < size;
      const isLower = isInside ? column < row : (block & 1) != 0;
      if (fills) {
        const triangle = select<Matrix>(lower, upper, isLower);
        const place = select<u32>(below, above, isLower);
        Words.at(triangle.colIdx)[place] = column | select<u32>(LATER, 0, isLower && isInside);
        Doubles.at(triangle.values)[place] = value;
      }
      below += <u32>isLower;
      above += <u32>!isLower;
    }
    if (!fills) {
      Words.at(lower.rowPtr)[row] = below;
      Words.at(upper.rowPtr)[row] = above;
      continue;
    }
    factors.pivots[row] = diagonal;
    sortRow(lower, row);
    sortRow(upper, row);
    for (let entry = lower.start(row); entry < below; entry++)
      Words.at(lower.colIdx)[entry] = Words.at(lower.colIdx)[entry] & ~LATER;
  }
}

/** The sum of a column's entries in an ascending row. It may have none, or repeats. */
function entryOf(upper: Matrix, row: u32, column: u32): f64 {
  const columns = Words.at(upper.colIdx);
  const end = upper.start(row + 1);
  let low = upper.start(row);
  for (let high = end; low < high;) {
    const middle = (low + high) >> 1;
    if (columns[middle] < column) low = middle + 1;
    else high = middle;
  }
  let sum: f64 = 0;
  for (; low < end && columns[low] == column; low++) sum += Doubles.at(upper.values)[low];
  return sum;
}

/** Notes where each of a row's values is, or with `isOver` forgets that. */
function notePlaces(triangle: Matrix, row: u32, places: Words, isOver: bool): void {
  for (let entry = triangle.start(row), end = triangle.start(row + 1); entry < end; entry++)
    places[Words.at(triangle.colIdx)[entry]] = isOver ? 0 : <u32>triangle.values + 8 * entry;
}

/** The same as `subtractRow` for a long pivot row. To walk it once for each row that meets it would take quadratic time. */
function subtractBySearch(
  triangle: Matrix,
  from: u32,
  end: u32,
  upper: Matrix,
  pivot: u32,
  factor: f64,
  places: Words,
): void {
  for (let entry = from; entry < end; entry++) {
    const column = Words.at(triangle.colIdx)[entry];
    const values = Doubles.at(triangle.values);
    // A repeated column takes its share only once.
    if (places[column] == triangle.values + 8 * entry)
      values[entry] = values[entry] - factor * entryOf(upper, pivot, column);
  }
}

/** Subtracts a multiple of a row of U at the places that have been noted. Returns the size of the fill that is dropped. */
function subtractRow(upper: Matrix, pivot: u32, factor: f64, places: Words): f64 {
  let dropped: f64 = 0;
  for (let entry = upper.start(pivot), end = upper.start(pivot + 1); entry < end; entry++) {
    const place = places[Words.at(upper.colIdx)[entry]];
    const term = factor * Doubles.at(upper.values)[entry];
    if (place) store<f64>(place, load<f64>(place) - term);
    else dropped += abs(term);
  }
  return dropped;
}

/** Leaves the row of L, that of U, and in `pivots` the pivot. Returns the size of the fill that is dropped. */
function eliminateRow(factors: Incomplete, row: u32, places: Words): f64 {
  const lower = factors.lower;
  const upper = factors.upper;
  const pivots = factors.pivots;
  const multipliers = Doubles.at(lower.values);
  const end = lower.start(row + 1);
  const longest = LONGEST_WALK * (end - lower.start(row) + upper.start(row + 1) - upper.start(row) + 1);
  let dropped: f64 = 0;
  notePlaces(lower, row, places, false);
  notePlaces(upper, row, places, false);
  places[row] = changetype<u32>(pivots.from(row));
  for (let entry = lower.start(row); entry < end; entry++) {
    const pivot = Words.at(lower.colIdx)[entry];
    const factor = multipliers[entry] * pivots[pivot];
    multipliers[entry] = factor;
    if (upper.start(pivot + 1) - upper.start(pivot) < longest) {
      dropped += subtractRow(upper, pivot, factor, places);
      continue;
    }
    subtractBySearch(lower, entry + 1, end, upper, pivot, factor, places);
    subtractBySearch(upper, upper.start(row), upper.start(row + 1), upper, pivot, factor, places);
    pivots[row] = pivots[row] - factor * entryOf(upper, pivot, row);
  }
  notePlaces(lower, row, places, true);
  notePlaces(upper, row, places, true);
  places[row] = 0;
  return dropped;
}

function largestIn(triangle: Matrix, row: u32): f64 {
  let largest: f64 = 0;
  for (let entry = triangle.start(row), end = triangle.start(row + 1); entry < end; entry++)
    largest = max(largest, abs(Doubles.at(triangle.values)[entry]));
  return largest;
}

/**
 * Factors rows of A + shift·diag(A), within one block. With a `sign`, all pivots must have it. With `compensates`, each
 * pivot grows by the size of the fill that its row drops (Ajiz and Jennings). Returns false once a pivot fails.
 * `places` holds a 0 for each column, before and after.
 */
export function eliminateRows(
  factors: Incomplete,
  places: Words,
  shift: f64,
  sign: f64,
  compensates: bool,
  first: u32,
  last: u32,
): bool {
  if (Range.isLong(first, last))
    return (
      eliminateRows(factors, places, shift, sign, compensates, first, Range.middle(first, last)) &&
      eliminateRows(factors, places, shift, sign, compensates, Range.middle(first, last), last)
    );
  const pivots = factors.pivots;
  for (let row = first; row < last; row++) {
    let diagonal = pivots[row];
    // No shift would ever help a zero or a wrong sign, so the largest entry of the row stands in.
    if (shift > 0 && (diagonal == 0 || sign * diagonal < 0)) {
      const largest = max(abs(diagonal), max(largestIn(factors.lower, row), largestIn(factors.upper, row)));
      diagonal = (sign < 0 ? -1.0 : 1.0) * (largest > 0 ? largest : 1);
    }
    pivots[row] = diagonal * (1 + shift);
    const dropped = eliminateRow(factors, row, places);
    const pivot = pivots[row] + (compensates ? copysign<f64>(dropped, diagonal) : 0);
    if (!((sign != 0 ? sign * pivot : abs(pivot)) > LEAST_PIVOT * abs(diagonal) && isFinite(pivot)))
      return false;
    pivots[row] = 1 / pivot;
  }
  return true;
}
