// Iterative refinement: x = A⁻¹·b from the factors, and then x += A⁻¹·(b - A·x) for as long as that improves it. The
// residual is that of the real matrix, which the factors only approximate.

import { Doubles } from "../common/doubles";
import { beginLayout, endLayout, takeBytes, takeDoubles } from "../common/layout";
import { Matrix } from "../common/records";
import { largestMagnitude, normOf, residualWithSizes, transposedResidualWithSizes } from "../common/residual";
import { Simd } from "../common/simd";
import { BLOCK } from "../protocol";
import { irregular } from "./irregular";
import { Substitution } from "./legs";
import { Measure, MEASURES, MOST_SUBSTITUTIONS, ROUNDING } from "./protocol";
import { addVector, continueSubstitution, ENDLESS, startSubstitution } from "./substitution";

/** After a correction below this share of x, one that has brought the backward error to rounding level is the last. */
const FINAL_CORRECTION: f64 = 1e-7;
/** A correction that has cut neither the backward error nor its own size by this factor is the last too. */
const PROGRESS: f64 = 0.5;

/** One right-hand side, and room for its solution, its residual and a correction. */
@unmanaged
class Side {
  b: Doubles;
  x: Doubles;
  r: Doubles;
  d: Doubles;
  /** The least relative change of the entries of A and b that would make x exact. */
  backwardError: f64;
  measures: Doubles;
  /** Whether the next correction only shows what rounding errors do to x. */
  isProbing: bool;
  isDone: bool;
}

@unmanaged
export class Refinement {
  sides: usize;
  /** Room for |b| + |A|·|x|. */
  sizes: Doubles;

  substitution: Substitution;
  matrix: Matrix;
  /** 1 over each row's largest magnitude. */
  weights: Doubles;
  count: i32;
  limit: i32;
  /** See `spareCorrection`. */
  enoughError: f64;
  enoughResidual: f64;
  knownError: f64;

  /** The substitutions that are complete. */
  round: i32;

  @inline side(index: i32): Side {
    return changetype<Side>(this.sides + index * offsetof<Side>());
  }
}

export function layOutRefinement(refinement: Refinement, size: i32): f64 {
  beginLayout(refinement);
  refinement.sides = takeBytes(BLOCK * offsetof<Side>());
  refinement.sizes = takeDoubles(size);
  return endLayout();
}

/** It makes at most `limit` substitutions for each right-hand side. With `transposed`, the weights are the columns'. */
export function startRefinement(
  refinement: Refinement,
  substitution: Substitution,
  matrix: Matrix,
  weights: Doubles,
  transposed: bool,
  limit: i32,
): void {
  refinement.substitution = substitution;
  refinement.matrix = matrix;
  refinement.weights = weights;
  refinement.limit = limit;
  refinement.enoughError = -1;
  refinement.count = refinement.round = 0;
  startSubstitution(substitution, transposed);
}

/** A first x within this backward error and this relative residual is final. `knownError` stands for its correction. */
export function spareCorrection(
  refinement: Refinement,
  backwardError: f64,
  residual: f64,
  knownError: f64,
): void {
  refinement.enoughError = backwardError;
  refinement.enoughResidual = residual;
  refinement.knownError = knownError;
}

/** `measures` has room for all that `Measure` lists, for each right-hand side. */
export function addSide(
  refinement: Refinement,
  b: Doubles,
  x: Doubles,
  r: Doubles,
  d: Doubles,
  measures: Doubles,
): void {
  const side = refinement.side(refinement.count);
  side.b = b;
  side.x = x;
  side.r = r;
  side.d = d;
  side.measures = measures.from(MEASURES * refinement.count++);
  side.isDone = side.isProbing = false;
  addVector(refinement.substitution, b, x);
}

function measure(refinement: Refinement, side: Side, x: Doubles): void {
  const size = refinement.substitution.numeric.size;
  const measures = side.measures;
  const sizes = refinement.sizes;
  side.backwardError = refinement.substitution.transposed
    ? transposedResidualWithSizes(refinement.matrix, size, x, side.b, side.r, sizes)
    : residualWithSizes(refinement.matrix, 0, size, x, side.b, side.r, sizes);
  const weights = refinement.weights;
  const b = side.b;
  const r = side.r;
  // All five norms in one pass: each pair is a plain and a scaled square.
  let ofB = f64x2.splat(0);
  let ofResidual = ofB;
  let ofSizes: f64 = 0;
  for (let row = 0; row < size; row++) {
    const weight = weights[row];
    const factors = f64x2(1, weight);
    const given = f64x2.mul(factors, f64x2.splat(b[row]));
    const residual = f64x2.mul(factors, f64x2.splat(r[row]));
    const scaledSize = weight * sizes[row];
    ofB = Simd.multiplyAdd<f64>(ofB, given, given);
    ofResidual = Simd.multiplyAdd<f64>(ofResidual, residual, residual);
    ofSizes += scaledSize * scaledSize;
  }
  const none = Doubles.at(0);
  measures[Measure.B] = normOf(f64x2.extract_lane(ofB, 0), b, none, size);
  measures[Measure.ScaledB] = normOf(f64x2.extract_lane(ofB, 1), b, weights, size);
  measures[Measure.Residuals + refinement.round] = normOf(f64x2.extract_lane(ofResidual, 0), r, none, size);
  measures[Measure.ScaledResidual] = normOf(f64x2.extract_lane(ofResidual, 1), r, weights, size);
  measures[Measure.ScaledSizes] = normOf(ofSizes, sizes, weights, size);
}

/** Returns whether the first x is final. */
function judgeFirst(refinement: Refinement, side: Side): bool {
  const measures = side.measures;
  measures[Measure.Correction] = 1;
  measure(refinement, side, side.x);
  // Beside a b whose norm overflows, any residual would look small.
  if (!isFinite(measures[Measure.B])) measures[Measure.ScaledResidual] = NaN;
  if (!isFinite(measures[Measure.ScaledResidual])) return true;
  // Written so that an infinite share of a zero b passes.
  const isEnough =
    side.backwardError <= refinement.enoughError &&
    !(measures[Measure.Residuals] > refinement.enoughResidual * measures[Measure.B]) &&
    !(measures[Measure.ScaledResidual] > refinement.enoughResidual * measures[Measure.ScaledB]);
  if (isEnough) measures[Measure.Correction] = refinement.knownError;
  return isEnough;
}

/**
 * A large correction came from poor factors, or from an ill-conditioned matrix. The next would not tell which: x has been fitted
 * to the rounding errors of its residual, which now repeat. So this adds new ones.
 */
function startProbe(refinement: Refinement, side: Side): void {
  side.isProbing = true;
  for (let row = 0; row < refinement.substitution.numeric.size; row++)
    side.r[row] += 0.25 * f64.EPSILON * irregular(row) * refinement.sizes[row];
}

/** Adds the correction in d if it helps. Returns whether x is final. */
function correct(refinement: Refinement, side: Side): bool {
  const size = refinement.substitution.numeric.size;
  const measures = side.measures;
  const x = side.x;
  const d = side.d;
  const backwardError = side.backwardError;
  const residual = measures[Measure.Residuals + refinement.round - 1];
  const scaledResidual = measures[Measure.ScaledResidual];
  const scaledSizes = measures[Measure.ScaledSizes];
  const lastCorrection = measures[Measure.Correction];
  const largest = largestMagnitude(d, size);
  const correction = largest == 0 ? 0 : largest / largestMagnitude(x, size);
  const wasExact = backwardError <= ROUNDING;
  measures[Measure.Correction] = correction;
  measures[Measure.Residuals + refinement.round] = residual;
  if (side.isProbing || !isFinite(correction) || correction == 0 || (wasExact && correction <= 8 * ROUNDING))
    return true;

  for (let index = 0; index < size; index++) d[index] += x[index];
  measure(refinement, side, d);
  const isHarmless =
    side.backwardError < backwardError ||
    measures[Measure.ScaledResidual] <= max(2 * scaledResidual, ROUNDING * scaledSizes);
  if (!isHarmless || !isFinite(measures[Measure.ScaledResidual])) {
    measures[Measure.Residuals + refinement.round] = residual;
    measures[Measure.ScaledResidual] = scaledResidual;
    measures[Measure.ScaledSizes] = scaledSizes;
    return true;
  }
  memory.copy(changetype<usize>(x), changetype<usize>(d), 8 * size);
  if (side.backwardError <= ROUNDING) {
    if (wasExact || correction <= FINAL_CORRECTION) return true;
    startProbe(refinement, side);
    return false;
  }
  const improves =
    side.backwardError < PROGRESS * backwardError ||
    (correction < PROGRESS * lastCorrection && correction > 1e3 * ROUNDING);
  return !improves;
}

/** Judges what the substitution has given, and starts the next. Returns whether there is none. */
export function finishRound(refinement: Refinement): bool {
  const substitution = refinement.substitution;
  startSubstitution(substitution, substitution.transposed);
  for (let index = 0; index < refinement.count; index++) {
    const side = refinement.side(index);
    if (side.isDone) continue;
    side.isDone = refinement.round ? correct(refinement, side) : judgeFirst(refinement, side);
    side.measures[Measure.Substitutions] = refinement.round + 1;
    if (!side.isDone) addVector(substitution, side.r, side.d);
  }
  return ++refinement.round >= refinement.limit || substitution.count == 0;
}

/** All of the above for one right-hand side. An engine compiles a wrapper for each kernel that a Newton step calls. */
export function refineAtOnce(
  refinement: Refinement,
  substitution: Substitution,
  matrix: Matrix,
  weights: Doubles,
  transposed: bool,
  b: Doubles,
  x: Doubles,
  r: Doubles,
  d: Doubles,
  measures: Doubles,
  enoughResidual: f64,
): void {
  startRefinement(refinement, substitution, matrix, weights, transposed, MOST_SUBSTITUTIONS);
  addSide(refinement, b, x, r, d, measures);
  spareCorrection(refinement, ROUNDING, enoughResidual, 0);
  do while (!continueSubstitution(substitution, ENDLESS));
  while (!finishRound(refinement));
}
