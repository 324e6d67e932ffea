// New values on the pivots and the scaling of earlier multifrontal factors. Small fronts cost far more to set up than to
// eliminate, so here there are none: the elimination is a list of operations target -= left·right on addresses, which
// refactorization-plan.ts has recorded. The result is L·D·U, also for a symmetric matrix. Its loops are few and flat, so
// they are quick even before an engine has optimised them.

import { Doubles } from "../common/doubles";
import { Ints, NONE } from "../common/ints";
import { Matrix } from "../common/records";
import { largestMagnitude } from "../common/residual";
import { Words } from "../common/words";
import { OldPivot, Stepwise } from "./numeric";

/** The elements of a triangle with a unit diagonal, row by row, with the steps of their rows and columns. */
@unmanaged
export class Triangle {
  count: i32;
  rows: Ints;
  columns: Ints;
  values: Doubles;
}

@unmanaged
export class Refactorization extends Stepwise {
  /** Then two steps whose row and column differ are one 2 × 2 pivot, with its columns swapped. */
  isSymmetric: bool;
  /** On the elements of L. */
  bound: f64;
  lower: Triangle;
  upper: Triangle;
  /** The elements of L·D, and D. */
  numerators: Doubles;
  pivots: Doubles;
  /** -D⁻¹, so that a division is an operation like the others. */
  negatedInverses: Doubles;
  /** Each row's largest scaled entry, by step. */
  rowSizes: Doubles;
  /** For each entry of the matrix: the address that it is added to, and the scale of its column. */
  entryTargets: Words;
  entryScales: Doubles;
  /** Three addresses for each operation, and for each step the address at which its operations end. */
  operations: Words;
  ends: Words;
}

function clear(numbers: Doubles, count: i32): void {
  memory.fill(changetype<usize>(numbers), 0, 8 * count);
}

function scatter(factors: Refactorization, matrix: Matrix): void {
  const values = Doubles.at(matrix.values);
  const scales = factors.entryScales;
  const targets = factors.entryTargets;
  for (let step = 0; step < factors.size; step++) {
    const row = factors.rowAt[step];
    const scale = factors.rowScales[row];
    let largest = f64x2.splat(0);
    for (let entry = <i32>matrix.start(row), end = <i32>matrix.start(row + 1); entry < end; entry++) {
      const value = values[entry] * scale * scales[entry];
      const target = targets[entry];
      store<f64>(target, load<f64>(target) + value);
      largest = f64x2.pmax(largest, f64x2.splat(abs(value)));
    }
    factors.rowSizes[step] = f64x2.extract_lane(largest, 0);
  }
}

/** Returns whether each pivot has passed its test. */
function eliminate(factors: Refactorization): bool {
  for (let step = 0, operation = factors.operations.address; step < factors.size; step++) {
    for (const end = <usize>factors.ends[step]; operation < end; operation += 12) {
      const target = load<u32>(operation);
      store<f64>(
        target,
        load<f64>(target) - load<f64>(load<u32>(operation, 4)) * load<f64>(load<u32>(operation, 8)),
      );
    }
    const inverse = 1 / factors.pivots[step];
    factors.inverses[step] = inverse;
    factors.negatedInverses[step] = -inverse;
    if (!OldPivot.passes(inverse, factors.rowSizes[step], factors.ceilings[step])) return false;
  }
  return true;
}

/**
 * The pivots of (a b; b c) with its columns swapped are b and b - a·c / b. While they have one sign, its determinant is
 * negative, and so is one of its eigenvalues. NONE if that no longer holds.
 */
function countNegative(factors: Refactorization): i32 {
  const inverses = factors.inverses;
  let negative = 0;
  for (let step = 0; step < factors.size; step++) {
    const isNegative = inverses[step] < 0;
    if (factors.rowAt[step] == factors.columnAt[step]) negative += <i32>isNegative;
    else if (isNegative == inverses[++step] < 0) negative++;
    else return NONE;
  }
  return negative;
}

/** Returns how many eigenvalues of a symmetric matrix are negative, or NONE if a pivot has failed its test. */
export function refactor(factors: Refactorization, matrix: Matrix): i32 {
  const lower = factors.lower;
  const upper = factors.upper;
  clear(lower.values, lower.count);
  clear(factors.numerators, lower.count);
  clear(upper.values, upper.count);
  clear(factors.pivots, factors.size);
  scatter(factors, matrix);
  if (!eliminate(factors)) return NONE;
  const values = upper.values;
  const rows = upper.rows;
  for (let index = 0, inverses = factors.inverses, count = upper.count; index < count; index++)
    values[index] *= inverses[rows[index]];
  const negative = factors.isSymmetric ? countNegative(factors) : 0;
  // Pivots of one sign are stable, whatever the elements of L.
  const isDefinite = factors.isSymmetric && (negative == 0 || negative == factors.size);
  return isDefinite || largestMagnitude(lower.values, lower.count) <= factors.bound ? negative : NONE;
}

/** x[target] -= value·x[source], for the elements from `first` on in one direction. */
function sweep(
  values: Doubles,
  targets: Ints,
  sources: Ints,
  first: i32,
  end: i32,
  direction: i32,
  x: Doubles,
): void {
  for (let index = first; index != end; index += direction) {
    const target = targets[index];
    x[target] -= values[index] * x[sources[index]];
  }
}

/** In place on a vector by step. The transpose is Uᵀ·D·Lᵀ. */
export function solveByOperations(factors: Refactorization, transposed: bool, x: Doubles): void {
  const lower = factors.lower;
  const upper = factors.upper;
  if (transposed) sweep(upper.values, upper.columns, upper.rows, 0, upper.count, 1, x);
  else sweep(lower.values, lower.rows, lower.columns, 0, lower.count, 1, x);
  for (let step = 0, inverses = factors.inverses, size = factors.size; step < size; step++)
    x[step] *= inverses[step];
  if (transposed) sweep(lower.values, lower.columns, lower.rows, lower.count - 1, -1, -1, x);
  else sweep(upper.values, upper.rows, upper.columns, upper.count - 1, -1, -1, x);
}
