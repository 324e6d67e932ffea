// The search for a front's pivots, with thresholds (Duff and Reid, 1983). A candidate that fails is left for later, and in
// the end for the parent. Every test is written so that NaN fails it.

import { Doubles } from "../common/doubles";
import { NONE } from "../common/ints";
import { ActiveFront, BLOCK_PIVOTS } from "./active-front";
import {
  fetch,
  largestOf,
  storeInFactor,
  storeInPack,
  swapBoth,
  swapColumns,
  swapInCopy,
  swapRows,
} from "./front-columns";
import { FactorKind, Outcome } from "./protocol";

/** After scaling, a column below this is what a few roundings have left of zeros. Its unknown is undetermined. */
const NOISE: f64 = 5e-16;
/** Cholesky looks at the rest of the column where a pivot is below this. */
const TINY: f64 = 1e-10;
/** It takes a column below this whatever its sign. null-pivots.ts decides later whether that was a zero. */
const SEMIDEFINITE: f64 = 1e-8;

/**
 * A long row, such as a constraint on a sum, gathers a term from each unknown that it touches. So its elements outgrow any
 * threshold, and all later pivots would be delayed. They count with this weight, which is enough to reject a pivot of
 * rounding errors. With strict pivots they count as the mean of their terms.
 */
const LONG_ROW_WEIGHT: f64 = 1e-8;
/** A row is long if it has so many times the mean length, and more entries than it takes to outgrow the threshold. */
const LONG_ROW = 10;

/** Eliminates with the next diagonal element. `column` and `row` are up to date. An inverse of 0 drops the unknown. */
function takePivot(active: ActiveFront, column: Doubles, row: Doubles, inverse: f64): void {
  const front = active.front;
  const pivot = front.eliminated;
  storeInPack(active, active.left, pivot, column, inverse);
  storeInPack(active, active.right, pivot, row, 1);
  if (front.upper != front.lower) storeInFactor(active, active.upper(pivot), pivot, row, inverse, inverse);
  storeInFactor(active, active.lower(pivot), pivot, column, inverse, inverse);
  if (changetype<usize>(front.couplings)) front.couplings[pivot] = 0;
  front.eliminated++;
}

/** Of a column of a symmetric front, without its diagonal element. */
function largestBeside(active: ActiveFront, column: Doubles, index: i32): f64 {
  const diagonal = column[index];
  column[index] = 0;
  const largest = largestOf(column, active.front.eliminated, active.size);
  column[index] = diagonal;
  return largest;
}

/** The element of a column that a pivot is held against, given its largest. `index` is left out. */
function largestThatCounts(active: ActiveFront, column: Doubles, index: i32, pivot: f64, largest: f64): f64 {
  const factors = active.factors;
  if (abs(pivot) >= factors.threshold * largest) return largest;
  const front = active.front;
  const matrix = factors.matrix;
  const longest = max((<f64>LONG_ROW * matrix.start(factors.size)) / factors.size, 1 / factors.threshold);
  let counted: f64 = 0;
  for (let other = front.eliminated; other < active.size; other++) {
    const size = abs(column[other]);
    if (!(size > counted) || other == index) continue;
    const row = other < front.candidates ? NONE : factors.tree.rowAt[front.border[other - front.candidates]];
    const length = row == NONE ? 0 : <f64>(matrix.start(row + 1) - matrix.start(row));
    counted = max(
      counted,
      length <= longest ? size : factors.isStrict ? size / length : LONG_ROW_WEIGHT * size,
    );
  }
  return counted;
}

/** The candidate with the largest element of a column, other than `except`. */
function largestCandidate(active: ActiveFront, column: Doubles, except: i32): i32 {
  let best = NONE;
  let largest: f64 = 0;
  for (let index = active.front.eliminated, end = active.front.candidates; index < end; index++) {
    if (!(abs(column[index]) > largest) || index == except) continue;
    largest = abs(column[index]);
    best = index;
  }
  return best;
}

function tryCholesky(active: ActiveFront): bool {
  const pivot = active.front.eliminated;
  const column = active.first;
  fetch(active, pivot, false, column);
  const diagonal = column[pivot];
  let inverse = 1 / diagonal;
  if (!(active.factors.sign * diagonal > TINY)) {
    const largest = largestBeside(active, column, pivot);
    const isHarmless =
      abs(diagonal) <= SEMIDEFINITE && largest <= SEMIDEFINITE && abs(diagonal) > 1e-4 * largest;
    if (abs(diagonal) <= NOISE && largest <= TINY) inverse = 0;
    else if (!isHarmless && !(active.factors.sign * diagonal > NOISE)) return false;
  }
  takePivot(active, column, column, inverse);
  return true;
}

/** Takes a diagonal element of a symmetric front if it passes the threshold. */
function trySingle(active: ActiveFront, index: i32, column: Doubles, largest: f64): bool {
  const diagonal = column[index];
  const isNoise = abs(diagonal) <= NOISE && largest <= NOISE;
  const passes =
    abs(diagonal) >= active.factors.threshold * largestThatCounts(active, column, index, diagonal, largest);
  if (!isNoise && !passes) return false;
  swapInCopy(column, active.front.eliminated, index);
  swapBoth(active, active.front.eliminated, index);
  takePivot(active, column, column, isNoise ? 0 : 1 / diagonal);
  return true;
}

/** Eliminates with the 2 × 2 block of two candidates, whose columns are in `first` and `second`. */
function takePair(active: ActiveFront, one: i32, other: i32, determinant: f64): void {
  const front = active.front;
  const pivot = front.eliminated;
  const first = active.first;
  const second = active.second;
  const firstInverse = second[other] / determinant;
  const secondInverse = first[one] / determinant;
  const coupling = -first[other] / determinant;
  if (other == pivot) other = one;
  for (let step = 0; step < 2; step++) {
    const index = step ? other : one;
    swapInCopy(first, pivot + step, index);
    swapInCopy(second, pivot + step, index);
    swapBoth(active, pivot + step, index);
  }
  storeInPack(active, active.right, pivot, first, 1);
  storeInPack(active, active.right, pivot + 1, second, 1);
  for (let row = pivot + 2, size = active.size; row < size; row++) {
    const old = first[row];
    first[row] = firstInverse * old + coupling * second[row];
    second[row] = coupling * old + secondInverse * second[row];
  }
  first[pivot + 1] = 0;
  storeInPack(active, active.left, pivot, first, 1);
  storeInPack(active, active.left, pivot + 1, second, 1);
  storeInFactor(active, active.lower(pivot), pivot, first, 1, firstInverse);
  storeInFactor(active, active.lower(pivot + 1), pivot + 1, second, 1, secondInverse);
  front.couplings[pivot] = coupling;
  front.couplings[pivot + 1] = 0;
  front.eliminated += 2;
}

/** Tries the candidate alone, then its strongest neighbour alone, and then the two together. */
function tryLdlt(active: ActiveFront, index: i32): bool {
  const first = active.first;
  const second = active.second;
  fetch(active, index, false, first);
  const firstLargest = largestBeside(active, first, index);
  if (trySingle(active, index, first, firstLargest)) return true;
  const partner = largestCandidate(active, first, index);
  if (partner == NONE) return false;
  fetch(active, partner, false, second);
  const secondLargest = largestBeside(active, second, partner);
  if (trySingle(active, partner, second, secondLargest)) return true;

  const coupling = abs(first[partner]);
  const determinant = first[index] * second[partner] - coupling * coupling;
  const allowed = abs(determinant) / active.factors.threshold;
  const firstCounted = largestThatCounts(active, first, index, 0, firstLargest);
  const secondCounted = largestThatCounts(active, second, partner, 0, secondLargest);
  const isStable =
    abs(determinant) > 0.5 * coupling * coupling &&
    abs(second[partner]) * firstCounted + coupling * secondCounted <= allowed &&
    coupling * firstCounted + abs(first[index]) * secondCounted <= allowed;
  if (isStable) takePair(active, index, partner, determinant);
  return isStable;
}

/** Eliminates with an element of the column in `first`, or with `isZero` drops its row and its column. */
function takeElement(active: ActiveFront, row: i32, index: i32, isZero: bool): void {
  const pivot = active.front.eliminated;
  const column = active.first;
  swapColumns(active, pivot, index);
  swapRows(active, pivot, row);
  swapInCopy(column, pivot, row);
  fetch(active, pivot, true, active.second);
  takePivot(active, column, active.second, isZero ? 0 : 1 / column[pivot]);
}

function largestInRow(active: ActiveFront, row: i32): f64 {
  fetch(active, row, true, active.second);
  return largestOf(active.second, active.front.eliminated, active.size);
}

/** Whether an element of the column in `first` will do as a pivot. */
function passesLu(active: ActiveFront, row: i32, largest: f64): bool {
  const factors = active.factors;
  const pivot = abs(active.first[row]);
  return (
    pivot > 0 &&
    pivot >= factors.threshold * largestThatCounts(active, active.first, NONE, pivot, largest) &&
    (!factors.isStrict || pivot >= factors.threshold * largestInRow(active, row))
  );
}

/**
 * As a pivot, a small column would use up a row that another column may need. So it takes only a row that is small too, and
 * otherwise waits for the very end.
 */
function trySmallColumn(active: ActiveFront, index: i32, largest: f64): bool {
  active.hasSmallColumn = true;
  if (active.smallRow == NONE) return false;
  for (; active.smallRow < active.front.candidates; active.smallRow++) {
    const row = max(active.smallRow, active.front.eliminated);
    const inRow = largestInRow(active, row);
    if (!(inRow < active.small)) continue;
    const passes =
      largest > NOISE &&
      passesLu(active, row, largest) &&
      abs(active.first[row]) >= active.factors.threshold * inRow;
    if (!passes && !(max(largest, inRow) <= NOISE)) return false;
    active.smallRow = row + 1;
    takeElement(active, row, index, !passes);
    return true;
  }
  return false;
}

function tryLu(active: ActiveFront, index: i32): bool {
  const column = active.first;
  fetch(active, index, false, column);
  const largest = largestOf(column, active.front.eliminated, active.size);
  if (largest < active.small) return trySmallColumn(active, index, largest);
  let row = index;
  if (largest > NOISE) {
    row = largestCandidate(active, column, NONE);
    if (row == NONE || !passesLu(active, row, largest)) return false;
  }
  takeElement(active, row, index, largest <= NOISE);
  return true;
}

/** All candidates that are left have failed. Returns whether it has found a way to try them again. */
function relent(active: ActiveFront): bool {
  if (active.hasSmallColumn && active.smallRow == NONE) active.smallRow = active.front.eliminated;
  else if (active.front.borderSize || !active.hasSmallColumn || !active.small) return false;
  else active.small = 0;
  active.failures = 0;
  return true;
}

/**
 * Starts a new block and takes its pivots. The rest of the front must then be updated, whatever the outcome: `Running`
 * if there may be more, `Done`, or `BadPivot`.
 */
export function takeBlock(active: ActiveFront): Outcome {
  const front = active.front;
  const kind = active.factors.kind;
  active.blockStart = front.eliminated;
  for (let tries = 0; front.eliminated < front.candidates; tries++) {
    if (active.failures >= front.candidates - front.eliminated && !relent(active))
      return front.borderSize ? Outcome.Done : Outcome.BadPivot;
    if (front.eliminated - active.blockStart >= BLOCK_PIVOTS || tries >= 4 * BLOCK_PIVOTS)
      return Outcome.Running;
    if (kind == FactorKind.Cholesky) {
      if (!tryCholesky(active)) return Outcome.BadPivot;
      continue;
    }
    const index =
      active.cursor < front.eliminated || active.cursor >= front.candidates
        ? front.eliminated
        : active.cursor;
    active.cursor = index + 1;
    active.failures = (kind == FactorKind.Lu ? tryLu(active, index) : tryLdlt(active, index))
      ? 0
      : active.failures + 1;
  }
  return Outcome.Done;
}
