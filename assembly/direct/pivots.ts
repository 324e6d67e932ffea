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
/** LU stays on the diagonal while that is this share of the column's largest, as other choices tend to cause delays. */
const GOOD_ENOUGH: f64 = 0.3;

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
    abs(diagonal) >= active.factors.threshold * largest && max(abs(diagonal), largest) >= active.small;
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
  const isStable =
    coupling >= active.small &&
    abs(determinant) > 0.5 * coupling * coupling &&
    abs(second[partner]) * firstLargest + coupling * secondLargest <= allowed &&
    coupling * firstLargest + abs(first[index]) * secondLargest <= allowed;
  if (isStable) takePair(active, index, partner, determinant);
  return isStable;
}

/** A small column waits for the very end: as a pivot it would use up a row that another column may need. */
function tryLu(active: ActiveFront, index: i32): bool {
  const pivot = active.front.eliminated;
  const column = active.first;
  fetch(active, index, false, column);
  const largest = largestOf(column, pivot, active.size);
  if (largest < active.small) return false;
  const row = abs(column[index]) >= GOOD_ENOUGH * largest ? index : largestCandidate(active, column, NONE);
  if (row == NONE || !(abs(column[row]) >= active.factors.threshold * largest)) return false;
  swapColumns(active, pivot, index);
  swapRows(active, pivot, row);
  swapInCopy(column, pivot, row);
  fetch(active, pivot, true, active.second);
  takePivot(active, column, active.second, largest <= NOISE ? 0 : 1 / column[pivot]);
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
    if (active.failures >= front.candidates - front.eliminated) {
      if (front.borderSize) return Outcome.Done;
      if (!active.small) return Outcome.BadPivot;
      active.small = active.small > NOISE ? active.small / 30 : 0;
      active.failures = 0;
    }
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
