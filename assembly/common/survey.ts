// What the choice of a method depends on, for an f64 matrix. Columns may be unsorted or repeated.

import { allFinite } from "./check";
import { Doubles } from "./doubles";
import { Range } from "./ranges";
import { Matrix } from "./records";
import { Words } from "./words";

class Weight {
  @inline static of(largest: f64): f64 {
    return largest > 0 ? min(1 / largest, f64.MAX_VALUE) : 0;
  }
}

/** For a range of rows: the diagonal, and 1 over the largest magnitude, or 0 for a row of zeros. */
export function surveyRows(matrix: Matrix, diagonal: Doubles, weights: Doubles, first: u32, last: u32): void {
  if (Range.isLong(first, last)) {
    surveyRows(matrix, diagonal, weights, first, Range.middle(first, last));
    return surveyRows(matrix, diagonal, weights, Range.middle(first, last), last);
  }
  for (let row = first; row < last; row++) {
    let largest = f64x2.splat(0);
    let own: f64 = 0;
    for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
      const value = v128.load64_zero(matrix.values + 8 * entry);
      largest = f64x2.pmax(largest, f64x2.abs(value));
      if (Words.at(matrix.colIdx)[entry] == row) own += f64x2.extract_lane(value, 0);
    }
    diagonal[row] = own;
    weights[row] = Weight.of(f64x2.extract_lane(largest, 0));
  }
}

/** The weights that `surveyRows` would give the transpose of a square matrix. */
export function surveyColumns(matrix: Matrix, size: u32, weights: Doubles): void {
  const columns = Words.at(matrix.colIdx);
  const values = Doubles.at(matrix.values);
  for (let column: u32 = 0; column < size; column++) weights[column] = 0;
  for (let entry: u32 = 0, end = matrix.start(size); entry < end; entry++)
    weights[columns[entry]] = max(weights[columns[entry]], abs(values[entry]));
  for (let column: u32 = 0; column < size; column++) weights[column] = Weight.of(weights[column]);
}

/** A row of zeros has no scale, and gets the largest weight of any. Returns the ratio of the largest to the least. */
export function finishWeights(weights: Doubles, rows: u32): f64 {
  let heaviest: f64 = 0;
  let lightest: f64 = Infinity;
  for (let row: u32 = 0; row < rows; row++) {
    if (weights[row] > heaviest) heaviest = weights[row];
    if (weights[row] > 0 && weights[row] < lightest) lightest = weights[row];
  }
  for (let row: u32 = 0; row < rows; row++) if (weights[row] == 0) weights[row] = heaviest > 0 ? heaviest : 1;
  return heaviest > 0 ? heaviest / lightest : 1;
}

/** A coupling below this share of its row changes no digit of the solution that an assembly has left intact. */
const NEGLIGIBLE: f64 = 1e-14;

/**
 * Sets a byte for each row that only fixes its unknown, and returns how many do. Such a row has nothing beside its diagonal,
 * or a penalty there: |aᵢⱼ / aᵢᵢ| is negligible even after multiplying it by maxₖ|aⱼₖ / aⱼⱼ|, so a tiny column is no penalty.
 */
export function findFixedRows(
  matrix: Matrix,
  rows: u32,
  diagonal: Doubles,
  weights: Doubles,
  isFixed: usize,
): u32 {
  const columns = Words.at(matrix.colIdx);
  const values = Doubles.at(matrix.values);
  let count: u32 = 0;
  for (let row: u32 = 0; row < rows; row++) {
    const limit = NEGLIGIBLE * abs(diagonal[row]);
    let fixes = limit > 0;
    for (let entry = matrix.start(row), end = matrix.start(row + 1); fixes && entry < end; entry++) {
      const column = columns[entry];
      fixes = column == row || abs(values[entry]) <= limit * abs(diagonal[column] * weights[column]);
    }
    store<u8>(isFixed + row, fixes);
    count += <u32>fixes;
  }
  return count;
}

class Probe {
  /** From 0.5 to 1.5, as if at random. */
  @inline static at(index: u32): f64 {
    const mixed = (index + 1) * 0x9e3779b1;
    return 1 + <f64>(<i32>((mixed ^ (mixed >> 15)) * 0x85ebca6b)) * 2.3283064365386963e-10;
  }
}

/** Adds what the rows from `first` to `last` bring to the differences of the rows from `low` up to `high`. */
function addDifferences(
  matrix: Matrix,
  isFixed: usize,
  table: Doubles,
  low: u32,
  high: u32,
  first: u32,
  last: u32,
): void {
  if (Range.isLong(first, last)) {
    addDifferences(matrix, isFixed, table, low, high, first, Range.middle(first, last));
    return addDifferences(matrix, isFixed, table, low, high, Range.middle(first, last), last);
  }
  const columns = Words.at(matrix.colIdx);
  const values = Doubles.at(matrix.values);
  for (let row = first, entry = matrix.start(first); row < last; row++) {
    const end = matrix.start(row + 1);
    const own = Probe.at(row);
    const isOwn = row - low < high - low;
    if (isFixed && load<u8>(isFixed + row)) entry = end;
    let sum: f64 = 0;
    let size: f64 = 0;
    for (; entry < end; entry++) {
      const column = columns[entry];
      // A huge diagonal, as a penalty makes it, must not hide the rest of its row.
      if (column == row || (isFixed && load<u8>(isFixed + column))) continue;
      if (column - low < high - low) table[2 * column] = table[2 * column] - values[entry] * own;
      if (!isOwn) continue;
      sum += values[entry] * Probe.at(column);
      size += abs(values[entry]);
    }
    if (isOwn) table.setPair(2 * row, f64x2(table[2 * row] + sum, size));
  }
}

/** Far above any tolerance of symmetry. */
const PLAINLY_UNSYMMETRIC: f64 = 1e-3;

function entryAt(matrix: Matrix, row: u32, column: u32): f64 {
  let sum: f64 = 0;
  for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++)
    if (Words.at(matrix.colIdx)[entry] == column) sum += Doubles.at(matrix.values)[entry];
  return sum;
}

/** The difference between a row's first coupling and its mirror image, relative to all of the row's. */
function asymmetryOfFirst(matrix: Matrix, row: u32, isFixed: usize): f64 {
  let other = row;
  let size: f64 = 0;
  for (let entry = matrix.start(row), end = matrix.start(row + 1); entry < end; entry++) {
    const column = Words.at(matrix.colIdx)[entry];
    if (column == row || (isFixed && load<u8>(isFixed + column) | load<u8>(isFixed + row))) continue;
    if (other == row) other = column;
    size += abs(Doubles.at(matrix.values)[entry]);
  }
  return size > 0 ? abs(entryAt(matrix, row, other) - entryAt(matrix, other, row)) / size : 0;
}

/**
 * Compares A·u with Aᵀ·u for one random u, which takes one pass and no transpose. For a range of rows, it returns the largest
 * difference relative to the row. `table` has room for two numbers for each row of the matrix. Unless `isFixed` is 0, it
 * leaves out the rows and columns whose byte is set there.
 */
export function measureAsymmetry(
  matrix: Matrix,
  rows: u32,
  isFixed: usize,
  table: Doubles,
  first: u32,
  last: u32,
): f64 {
  // Most unsymmetric matrices show it in any few rows.
  for (let quarter: u32 = 0; quarter < 4 && rows > 0; quarter++) {
    const sampled = asymmetryOfFirst(matrix, ((2 * quarter + 1) * rows) >> 3, isFixed);
    if (sampled > PLAINLY_UNSYMMETRIC) return sampled;
  }
  memory.fill(changetype<usize>(table.from(2 * first)), 0, 16 * (last - first));
  addDifferences(matrix, isFixed, table, first, last, 0, rows);
  let worst: f64 = 0;
  for (let row = first; row < last; row++) {
    const difference = abs(table[2 * row]);
    if (!(difference <= worst * table[2 * row + 1]) && difference != 0)
      worst = max(worst, difference / table[2 * row + 1]);
  }
  return worst;
}

/** All of the above for a square matrix, on one thread. Returns the asymmetry. */
export function surveyAtOnce(matrix: Matrix, rows: u32, weights: Doubles, table: Doubles): f64 {
  surveyRows(matrix, table, weights, 0, rows);
  finishWeights(weights, rows);
  return measureAsymmetry(matrix, rows, 0, table, 0, rows);
}

/** The same for new values, which it copies into the matrix. If one is not finite, it changes nothing and returns -1. */
export function takeValues(matrix: Matrix, rows: u32, values: usize, weights: Doubles, table: Doubles): f64 {
  const bytes = 8 * matrix.start(rows);
  if (!allFinite(values, bytes, 8, 0x7ff00000)) return -1;
  memory.copy(matrix.values, values, bytes);
  return surveyAtOnce(matrix, rows, weights, table);
}
