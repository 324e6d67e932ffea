// The true residual of a solution, and the norms by which it is judged.

import { Doubles } from "./doubles";
import { Ints } from "./ints";
import { Matrix } from "./records";
import { Simd } from "./simd";

/**
 * For a range of rows of an f64 matrix: r = b - A·x, and sizes = |b| + |A|·|x|. Returns the largest |r| / size, which is
 * the least relative change of the entries of A and b that would make x exact.
 */
export function residualWithSizes(
  matrix: Matrix,
  first: i32,
  end: i32,
  x: Doubles,
  b: Doubles,
  r: Doubles,
  sizes: Doubles,
): f64 {
  const rowPtr = Ints.at(matrix.rowPtr);
  const columns = Ints.at(matrix.colIdx);
  const values = Doubles.at(matrix.values);
  let worst: f64 = 0;
  for (let row = first; row < end; row++) {
    let sums = f64x2.splat(0);
    let magnitudes = sums;
    let entry = rowPtr[row];
    const stop = rowPtr[row + 1];
    for (; entry + 2 <= stop; entry += 2) {
      const terms = f64x2.mul(
        values.pair(entry),
        Simd.gather<f64, u32>(changetype<usize>(x), columns.from(entry).address, 0),
      );
      sums = f64x2.add(sums, terms);
      magnitudes = f64x2.add(magnitudes, f64x2.abs(terms));
    }
    const last = entry < stop ? values[entry] * x[columns[entry]] : 0;
    const residual = b[row] - (Simd.total<f64>(sums) + last);
    const size = abs(b[row]) + Simd.total<f64>(magnitudes) + abs(last);
    r[row] = residual;
    sizes[row] = size;
    if (abs(residual) > worst * size) worst = abs(residual) / size;
  }
  return worst;
}

/** The same with Aᵀ, for all rows of a square matrix. */
export function transposedResidualWithSizes(
  matrix: Matrix,
  size: i32,
  x: Doubles,
  b: Doubles,
  r: Doubles,
  sizes: Doubles,
): f64 {
  const rowPtr = Ints.at(matrix.rowPtr);
  const columns = Ints.at(matrix.colIdx);
  const values = Doubles.at(matrix.values);
  for (let column = 0; column < size; column++) {
    r[column] = b[column];
    sizes[column] = abs(b[column]);
  }
  for (let row = 0; row < size; row++) {
    for (let entry = rowPtr[row], end = rowPtr[row + 1]; entry < end; entry++) {
      const term = values[entry] * x[row];
      r[columns[entry]] -= term;
      sizes[columns[entry]] += abs(term);
    }
  }
  let worst: f64 = 0;
  for (let column = 0; column < size; column++)
    if (abs(r[column]) > worst * sizes[column]) worst = abs(r[column]) / sizes[column];
  return worst;
}

/** The largest magnitude, or NaN if there is one. */
export function largestMagnitude(vector: Doubles, length: i32): f64 {
  let largest = i64x2.splat(0);
  let check = largest;
  let index = 0;
  for (; index + 2 <= length; index += 2) {
    largest = f64x2.pmax(largest, f64x2.abs(vector.pair(index)));
    check = v128.or(check, f64x2.ne(vector.pair(index), vector.pair(index)));
  }
  if (v128.any_true(check)) return NaN;
  return max(
    max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1)),
    index < length ? abs(vector[index]) : 0,
  );
}

function sumOfSquares(vector: Doubles, weights: Doubles, length: i32, factor: f64): f64 {
  const factors = f64x2.splat(factor);
  let sums = f64x2.splat(0);
  let index = 0;
  for (; index + 2 <= length; index += 2) {
    let pair = vector.pair(index);
    if (weights) pair = f64x2.mul(pair, weights.pair(index));
    pair = f64x2.mul(pair, factors);
    sums = Simd.multiplyAdd<f64>(sums, pair, pair);
  }
  const last = index < length ? vector[index] * (weights ? weights[index] : 1) * factor : 0;
  return Simd.total<f64>(sums) + last * last;
}

/** The length of a vector, each element times its weight if there are any. It neither overflows nor underflows. */
export function weightedNorm(vector: Doubles, weights: Doubles, length: i32): f64 {
  return normOf(sumOfSquares(vector, weights, length, 1), vector, weights, length);
}

/** The same, given the plain sum of the squares. */
export function normOf(square: f64, vector: Doubles, weights: Doubles, length: i32): f64 {
  if (square > 1e-280 && square < Infinity) return sqrt(square);
  // 2 to the power of 600 or -600
  const factor = reinterpret<f64>((<u64>(square < 1 ? 1623 : 423)) << 52);
  return sqrt(sumOfSquares(vector, weights, length, factor)) / factor;
}
