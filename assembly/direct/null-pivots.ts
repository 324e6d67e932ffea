// Tells a pivot that rounding has left of a zero from one that is merely small. No threshold can: a large singular matrix
// leaves more than an ill-conditioned regular one has. But each pivot equals yᵀ·A·z, where y and z are its columns of L⁻ᵀ
// and U⁻¹. It is a zero if changing the entries of A in their last bit could make that sum vanish.

import { Doubles } from "../common/doubles";
import { Ints } from "../common/ints";
import { Factors, Front, Packed } from "./factors";
import { SUSPECT } from "./numeric";
import { Survey } from "./protocol";
import { backwardFront, forwardFront, Sweep } from "./sweeps";

/** No pivot above this share of the estimated |y|·|z| is examined. That leaves room for a low estimate. */
const SCREEN: f64 = 1e-12;

/** 1² + 2² + … + last² */
function sumOfSquares(last: f64): f64 {
  return (last * (last + 1) * (2 * last + 1)) / 6;
}

/** Counts the pivots by sign, and lists the columns and the rows of the zero ones. */
export function surveyPivots(factors: Factors, survey: Doubles, columns: Ints, rows: Ints): void {
  const tree = factors.tree;
  let entries: f64 = 0;
  let updates: f64 = 0;
  let largestInverse: f64 = 0;
  let largestFront = 0;
  let outboxRows = 0;
  let negative = 0;
  let zero = 0;
  for (let index = 0; index < tree.count; index++) {
    const front = factors.front(index);
    entries +=
      <f64>((factors.sides * Packed.bytes(front.size, front.eliminated)) / 8) -
      (factors.sides - 1) * front.eliminated;
    largestFront = max(largestFront, front.size);
    front.outbox = outboxRows;
    if (front.parent >= tree.leg(front.leg).end) outboxRows += front.size - front.eliminated;
    updates += sumOfSquares(front.size - 1) - sumOfSquares(front.size - 1 - front.eliminated);
    for (let pivot = 0; pivot < front.eliminated; pivot++) {
      const inverse = front.inverseAt(pivot);
      const coupling = front.couplingAt(pivot);
      if (abs(inverse) + abs(coupling) > largestInverse) largestInverse = abs(inverse) + abs(coupling);
      if (coupling != 0)
        negative += inverse * front.inverseAt(++pivot) < coupling * coupling ? 1 : 2 * <i32>(inverse < 0);
      else if (inverse != 0) negative += <i32>(inverse < 0);
      else {
        columns[zero] = tree.columnAt[front.columns[pivot]];
        rows[zero++] = tree.rowAt[front.rows[pivot]];
      }
    }
  }
  survey[Survey.Entries] = entries;
  survey[Survey.Negative] = negative;
  survey[Survey.Zero] = zero;
  survey[Survey.Suspects] = <f64>(<i32>(largestInverse * SUSPECT > 1));
  survey[Survey.Updates] = updates;
  factors.largestFront = largestFront;
  factors.outboxRows = outboxRows;
}

/** Fills `count` right-hand sides with random numbers. After a forward sweep, each then has about the length of its y. */
export function startProbe(sweep: Sweep, count: i32): void {
  sweep.count = count;
  for (let index = 0, seed: u32 = 1; index < sweep.count * sweep.factors.tree.size; index++) {
    seed = seed * 1664525 + 1013904223;
    sweep.y[index] = <f64>(<i32>seed) * 1e-9;
  }
}

/** Returns the front that comes next, after about `budget` entries. */
export function continueProbe(sweep: Sweep, transposed: bool, index: i32, budget: f64): i32 {
  for (; index < sweep.factors.tree.count && budget > 0; index++) {
    const front = sweep.factors.front(index);
    forwardFront(sweep, front, transposed);
    budget -= sweep.count * (front.size * (front.eliminated + 2) + 20);
  }
  return index;
}

/** Keeps the estimates, and leaves the sweep one clear vector for `dropNullPivots`. */
export function finishProbe(sweep: Sweep, lengths: Doubles): void {
  const size = sweep.factors.tree.size;
  for (let position = 0; position < size; position++) {
    let length: f64 = 1;
    for (let vector = 0; vector < sweep.count; vector++)
      length = max(length, abs(sweep.y[vector * size + position]));
    lengths[position] = length;
    sweep.x[position] = 0;
    sweep.y[position] = 0;
  }
  sweep.count = 1;
}

/** yᵀ·A·z and |y|ᵀ·|A|·|z| over a range of rows, with A scaled and all by position. */
export function bilinearForm(factors: Factors, y: Doubles, z: Doubles, first: i32, end: i32): v128 {
  const tree = factors.tree;
  const matrix = factors.matrix;
  let sum: f64 = 0;
  let lost: f64 = 0;
  let magnitude: f64 = 0;
  for (let own = first; own < end; own++) {
    for (
      let entry = matrix.start(tree.rowAt[own]), stop = matrix.start(tree.rowAt[own] + 1);
      entry < stop;
      entry++
    ) {
      const other = tree.columnPositions[Ints.at(matrix.colIdx)[entry]];
      const term =
        factors.values[entry] * factors.rowScales[own] * factors.columnScales[other] * y[own] * z[other];
      // A compensated sum, as its own rounding must stay below that of the entries.
      const next = sum + term;
      lost += abs(sum) >= abs(term) ? sum - next + term : term - next + sum;
      sum = next;
      magnitude += abs(term);
    }
  }
  return f64x2(sum + lost, magnitude);
}

/** Entries that this thread has visited in `isNull`. */
let visited: f64 = 0;

/** Whether D's element in the given row and column of a front, which was computed as `value`, is a zero. */
function isNull(sweep: Sweep, index: i32, row: i32, column: i32, value: f64): bool {
  const factors = sweep.factors;
  const top = factors.front(index);
  const y = sweep.y;
  const z = sweep.x;
  y[top.rows[row]] = 1;
  z[top.columns[column]] = 1;
  for (let below = index; below >= top.firstDescendant; below--) {
    const front = factors.front(below);
    backwardFront(sweep, front, true, y);
    backwardFront(sweep, front, false, z);
    visited += 2 * front.size * (front.eliminated + 2) + 40;
  }
  const first = factors.front(top.firstDescendant).firstPivot;
  const count = top.firstPivot + top.pivots - first;
  const form = bilinearForm(factors, y, z, first, first + count);
  const sum = f64x2.extract_lane(form, 0);
  memory.fill(changetype<usize>(y.from(first)), 0, 8 * count);
  memory.fill(changetype<usize>(z.from(first)), 0, 8 * count);
  return abs(sum) <= f64.EPSILON * f64x2.extract_lane(form, 1) || abs(sum - value) > 0.5 * abs(value);
}

/** Leaves the unknown at 0 in every later solve. L keeps its column in LU, where that is not noise. */
function dropPivot(front: Front, pivot: i32): void {
  const row = Packed.column(front.upper, front.size, pivot);
  for (let other = pivot; other < front.size; other++) row[other] = 0;
  Packed.column(front.lower, front.size, pivot)[pivot] = 0;
  if (changetype<usize>(front.couplings)) front.couplings[pivot] = 0;
}

/**
 * Examines the suspects from a front on, for about `budget` entries, and returns the front that comes next. The lengths
 * are the estimates for y and for z. Without `exact`, which is costly where suspects are many, they alone decide.
 */
export function dropNullPivots(
  sweep: Sweep,
  yLengths: Doubles,
  zLengths: Doubles,
  exact: bool,
  index: i32,
  budget: f64,
): i32 {
  const factors = sweep.factors;
  const tree = factors.tree;
  for (visited = 0; index < tree.count && visited < budget; index++) {
    const front = factors.front(index);
    for (let pivot = 0; pivot < front.eliminated; pivot++) {
      const coupling = front.couplingAt(pivot);
      const first = pivot;
      const inverse = front.inverseAt(first);
      let value = 1 / inverse;
      if (coupling != 0) value = coupling / (coupling * coupling - inverse * front.inverseAt(++pivot));
      const lengths = yLengths[front.rows[pivot]] * zLengths[front.columns[first]];
      if (!(abs(value) <= min(SUSPECT, (exact ? SCREEN : 8 * f64.EPSILON) * lengths))) continue;
      if (exact && !isNull(sweep, index, pivot, first, value)) continue;
      dropPivot(front, first);
      dropPivot(front, pivot);
    }
  }
  return index;
}
